package explicit

import (
	"bytes"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// maxIsolated is how many more states a file may have than its transitions can
// mention. It keeps a false count from allocating anything large.
const maxIsolated = 1 << 20

// header reads the start of a .tra file, and returns the number of transitions
// or -1 if the format gives none. It leaves the Format unset if it knows none.
func (r *reader) header(l *textio.Lines) (promised int, err error) {
	fields := l.NextFields()
	word := strings.ToLower(string(fields[0]))
	_, numeric := textio.Whole(fields[0])
	switch {
	case (word == "states" || word == "transitions") && (len(fields) <= 2 || textio.IsNumeral(fields[1])):
		r.model.Format, r.model.Origin = mrm.FormatMRMC, 1
		counts := map[string]int{}
		for len(counts) < 2 {
			if len(fields) == 0 {
				fields = l.NextFields()
			}
			if len(fields) < 2 || !textio.Is(fields[0], "states") && !textio.Is(fields[0], "transitions") {
				return 0, l.Errorf("expected the lines STATES n and TRANSITIONS m")
			}
			word = strings.ToLower(string(fields[0]))
			if counts[word], err = count(l, fields[1], word); err != nil {
				return 0, err
			}
			fields = fields[2:]
		}
		r.states = counts["states"]
		return counts["transitions"], nil
	case word == "ctmc" && len(fields) == 1:
		r.model.Format = mrm.FormatStorm
		return -1, nil
	case slices.Contains([]string{"dtmc", "mdp", "ma", "pomdp"}, word):
		return 0, refuseType(l, word)
	case numeric && len(fields) == 2:
		r.model.Format, r.sections = mrm.FormatPRISM, true
		if r.states, err = count(l, fields[0], "states"); err != nil {
			return 0, err
		}
		return count(l, fields[1], "transitions")
	case numeric && len(fields) == 3:
		return 0, l.Errorf("the header is missing, or this is an MDP, which is not supported; " +
			"a CTMC starts with STATES n, two counts, ctmc, or a header such as from,to,rate")
	}
	return 0, l.Errorf("unknown model format: expected STATES n (MRMC), two counts (PRISM), ctmc (Storm), "+
		"@type (DRN), a header such as from,to,rate, or a square table with the same names on both edges, not %s",
		textio.Quote(fields[0]))
}

func (r *reader) transitions(l *textio.Lines) error {
	promised, err := r.header(l)
	if err != nil && r.model.Format == "" {
		l.Back()
		if found, tableErr := r.table(l); found {
			return tableErr
		}
	}
	if err != nil {
		return err
	}
	headerLine, found, highest := l.Number, 0, int32(0)
	// A line takes six bytes or more, so the file's size limits what a false count can make us allocate.
	room := int(min(int64(max(promised, 0)), l.Size/6))
	if room == promised {
		if err := r.afford(l, 16*float64(room)); err != nil {
			return err
		}
	}
	room = int(min(float64(room), r.memory/16))
	edges := mrm.Edges{From: huge.Room[int32](room), To: huge.Room[int32](room), Rate: huge.Room[float64](room)}
	defer func() { r.sections = false }()
	add := func(from, to int32, rate float64) error {
		found++
		highest = max(highest, from, to)
		if rate > 0 {
			edges.Add(from, to, rate)
		}
		return r.affordEdges(l, &edges, room, 0)
	}
	for {
		// A comment that looks like a heading cannot end the transitions early.
		r.sections = r.model.Format == mrm.FormatPRISM && found >= promised
		fields := r.next(l)
		if fields == nil {
			break
		}
		if err := r.entries(l, fields, "rate", r.model.Format == mrm.FormatPRISM, add); err != nil {
			return err
		}
	}
	if err := miscount(l, promised, found, "transitions"); err != nil {
		return err
	}
	if promised < 0 {
		r.states = int(highest) + 1
	}
	return r.finishChain(l, headerLine, &edges)
}

// finishChain sorts the transitions into the model's chain.
func (r *reader) finishChain(l *textio.Lines, headerLine int, edges *mrm.Edges) error {
	if r.states == 0 || r.states > 2*len(edges.To)+maxIsolated {
		l.Number = headerLine
		return l.Errorf("a count of %d states cannot be right for %d transitions", r.states, len(edges.To))
	}
	// The chain has a start for each state in place of a source for each transition.
	sources, starts := 4*float64(len(edges.From)), 4*float64(r.states)
	size := edgeBytes(edges) + starts
	peak := size
	if !slices.IsSorted(edges.From) {
		peak *= 2 // sorting makes a copy
	}
	if err := r.afford(l, peak); err != nil {
		return err
	}
	r.kept += size - sources
	r.space.Chain = edges.Chain(r.states)
	return nil
}

// isRow reports whether a line is in PRISM's row form: a state, then value:target for each transition.
func (r *reader) isRow(fields [][]byte) bool {
	return r.model.Format == mrm.FormatPRISM && (len(fields) == 1 || bytes.IndexByte(fields[1], ':') >= 0)
}

// row reads such a line. An action may follow a target, after another colon.
func (r *reader) row(l *textio.Lines, fields [][]byte, what string,
	add func(from, to int32, amount float64) error) error {
	from, err := r.state(l, fields[0])
	if err != nil {
		return err
	}
	for _, field := range fields[1:] {
		value, rest, ok := bytes.Cut(field, []byte(":"))
		if !ok {
			return l.Errorf("expected %s:target, not %s", what, textio.Quote(field))
		}
		target, _, _ := bytes.Cut(rest, []byte(":"))
		to, err := r.state(l, target)
		if err != nil {
			return err
		}
		amount, err := l.Amount(value, what)
		if err != nil {
			return err
		}
		if err := add(from, to, amount); err != nil {
			return err
		}
	}
	return nil
}

// entries reads a line of transitions or of their impulses, in either form.
// The plain one may have a fourth field, an action, if actions is set.
func (r *reader) entries(l *textio.Lines, fields [][]byte, what string, actions bool,
	add func(from, to int32, amount float64) error) error {
	plain := len(fields) == 3 || len(fields) == 4 && actions
	if plain && r.names.list == nil {
		// Nearly every line has two good states, which this finds in the fewest calls.
		from, fromOK := r.knownState(fields[0])
		to, toOK := r.knownState(fields[1])
		if fromOK && toOK {
			amount, err := l.Amount(fields[2], what)
			if err != nil {
				return err
			}
			return add(from, to, amount)
		}
	}
	if r.isRow(fields) {
		return r.row(l, fields, what, add)
	}
	if !plain {
		return l.Errorf("expected a line such as: from to %s; this one has %d fields, "+
			"so the file may be cut short or in another format", what, len(fields))
	}
	from, to, amount, err := r.triple(l, fields, what)
	if err != nil {
		return err
	}
	return add(from, to, amount)
}

// triple reads two states and an amount.
func (r *reader) triple(l *textio.Lines, fields [][]byte, what string) (from, to int32, amount float64, err error) {
	if from, err = r.state(l, fields[0]); err != nil {
		return 0, 0, 0, err
	}
	if to, err = r.state(l, fields[1]); err != nil {
		return 0, 0, 0, err
	}
	amount, err = l.Amount(fields[2], what)
	return from, to, amount, err
}

// knownState reads a state that is written in plain digits.
func (r *reader) knownState(field []byte) (int32, bool) {
	number, ok := textio.Whole(field)
	s := number - r.model.Origin
	return int32(s), ok && 0 <= s && s < r.states
}
