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

var columns = []textio.Column{fromColumn, toColumn, rateColumn, impulseColumn}

// IsTable reports whether a text starts as a spreadsheet's table does.
func IsTable(l *textio.Lines) bool {
	_, found := l.Table(columns...)
	return found || l.Square() != nil
}

// table reads transitions from a spreadsheet. It reports false if there is no header for them.
func (r *reader) table(l *textio.Lines) (found bool, err error) {
	r.model.Format = mrm.FormatTable
	if others, found := l.Table(columns...); found {
		if others != nil {
			r.job.Warnf("%s: these columns are not read: %s", l.Name, strings.Join(others, ", "))
		}
		return true, r.list(l)
	}
	if top := l.Square(); top != nil {
		return true, r.square(l, top)
	}
	return l.Err() != nil, l.Err()
}

// list reads a table with a row for each transition.
func (r *reader) list(l *textio.Lines) error {
	var edges mrm.Edges
	headerLine, lowest, highest := l.Number, int32(1), int32(-1)
	for cells := r.next(l); cells != nil; cells = r.next(l) {
		var ends [2]int32
		for i := range ends {
			s, err := r.listedState(l, cells[i], highest < 0)
			if err != nil {
				return err
			}
			ends[i], lowest, highest = s, min(lowest, s), max(highest, s)
		}
		if err := addRow(l, &edges, ends[0], ends[1], cells[2:]); err != nil {
			return err
		}
		if err := r.affordEdges(l, &edges, 0, 0); err != nil {
			return err
		}
	}
	if highest < 0 || l.Err() != nil {
		return l.Errorf("the table has no rows")
	}
	// States count from 0 if a 0 occurs, and else from 1.
	r.model.Origin, r.states = int(lowest), int(highest-lowest)+1
	if r.names.list != nil {
		r.model.Origin = 1
	}
	for i := range edges.To {
		edges.From[i] -= lowest
		edges.To[i] -= lowest
	}
	if err := r.finishChain(l, headerLine, &edges); err != nil {
		return err
	}
	r.warnOfUnentered(l)
	if r.space.Impulse != nil {
		r.structures = append(r.structures, &structure{Rewards: r.space.Rewards, hasImpulses: true})
		r.space.Impulse = nil
	}
	return nil
}

// listedState reads a number or a name, whichever the first state has. A mixture is
// refused, since a slip in one number would otherwise make a new state, and renumber the rest.
func (r *reader) listedState(l *textio.Lines, cell []byte, first bool) (int32, error) {
	const remedy = "give every state a number, or every state a name such as s1"
	switch named, number := r.names.list != nil, textio.IsNumeral(cell); {
	case len(cell) == 0:
		return 0, l.Errorf("a state is missing")
	case number && named:
		return 0, l.Errorf("%s is a number, but the first state has the name %q; %s", cell, r.names.list[0], remedy)
	case number:
		return r.state(l, cell)
	case named || first:
		return r.namedState(l, cell)
	}
	return 0, l.Errorf("%s is not the number of a state; %s", textio.Quote(cell), remedy)
}

// addRow reads a rate, and an impulse if the table has that column.
func addRow(l *textio.Lines, edges *mrm.Edges, from, to int32, cells [][]byte) error {
	rate, err := l.Amount(cells[0], "rate")
	impulse, hasImpulses := 0.0, len(cells) > 1
	if err == nil && hasImpulses && len(cells[1]) > 0 {
		impulse, err = l.Amount(cells[1], "impulse")
	}
	if err != nil || rate == 0 {
		return err
	}
	edges.Add(from, to, rate)
	if hasImpulses {
		edges.Impulse = append(edges.Impulse, impulse)
	}
	return nil
}
