package explicit

import (
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// The columns of a spreadsheet's table.
var (
	fromColumn    = textio.Column{Names: strings.Fields("from source src origin start")}
	toColumn      = textio.Column{Names: strings.Fields("to target tgt destination dest dst end")}
	rateColumn    = textio.Column{Names: strings.Fields("rate transitionrate intensity lambda λ")}
	impulseColumn = textio.Column{Names: strings.Fields("impulse impulsereward"), Optional: true}
)

// table reads transitions from a spreadsheet. It reports false if there is no header for them.
func (r *reader) table(l *textio.Lines) (found bool, err error) {
	others, found := l.Table(fromColumn, toColumn, rateColumn, impulseColumn)
	if !found {
		return false, nil
	}
	if others != nil {
		r.job.Warnf("%s: these columns are not read: %s", l.Name, strings.Join(others, ", "))
	}
	r.model.Format = mrm.FormatTable
	var edges mrm.Edges
	headerLine, lowest, highest := l.Number, int32(1), int32(-1)
	for fields := r.next(l); fields != nil; fields = r.next(l) {
		from, to, rate, err := r.triple(l, fields, "rate")
		if err != nil {
			return true, err
		}
		lowest, highest = min(lowest, from, to), max(highest, from, to)
		impulse := 0.0
		if len(fields) == 4 && len(fields[3]) > 0 {
			if impulse, err = l.Amount(fields[3], "impulse"); err != nil {
				return true, err
			}
		}
		if rate == 0 {
			continue
		}
		edges.Add(from, to, rate)
		if len(fields) == 4 {
			edges.Impulse = append(edges.Impulse, impulse)
		}
		if err := r.afford(l, len(edges.To)); err != nil {
			return true, err
		}
	}
	if highest < 0 || l.Err() != nil {
		return true, l.Errorf("the table has no rows")
	}
	// States count from 0 if a 0 occurs, and else from 1.
	r.model.Origin, r.states = int(lowest), int(highest-lowest)+1
	for i := range edges.To {
		edges.From[i] -= lowest
		edges.To[i] -= lowest
	}
	if err := r.finishChain(l, headerLine, &edges); err != nil {
		return true, err
	}
	if r.space.Impulse != nil {
		r.structures = append(r.structures, &structure{Rewards: r.space.Rewards, hasImpulses: true})
		r.space.Impulse = nil
	}
	return true, nil
}
