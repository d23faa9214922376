package explicit

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A drnState is one "state" line with what follows it.
type drnState struct {
	number, line    int32
	exit, sum       float64 // the declared exit rate, or -1, and the total found
	actions         int
	rates, impulses []float64
}

type drnReader struct {
	*reader
	l      *textio.Lines
	listed []drnState
	edges  mrm.Edges
	labels map[string][]int32
	// names is the line of reward structures, cut at each space.
	names []string
	// waiting counts the bytes of listed and labels, which wait for the chain to be complete.
	waiting float64
}

func (r *reader) drn(l *textio.Lines) error {
	r.model.Format, r.averaged = mrm.FormatDRN, true
	d := &drnReader{reader: r, l: l, labels: map[string][]int32{}}
	if err := d.header(); err != nil {
		return err
	}
	l.Quoted = true
	for fields := r.next(l); fields != nil; fields = r.next(l) {
		var err error
		switch {
		case textio.Is(fields[0], "state"):
			err = d.state(fields[1:])
		case len(d.listed) == 0:
			err = l.Errorf("expected a line that starts with state")
		case textio.Is(fields[0], "action"):
			err = d.action(fields[1:])
		default:
			err = d.transition(fields)
		}
		if err == nil {
			err = r.affordEdges(l, &d.edges, 0, d.waiting)
		}
		if err != nil {
			return err
		}
	}
	if r.states == chain.MaxSize {
		return l.Errorf("the header has no @nr_states")
	}
	if err := miscount(l, r.states, len(d.listed), "states"); err != nil {
		return err
	}
	d.warnOfPRISM()
	r.kept += d.waiting
	err := d.finish()
	r.kept -= d.waiting
	return err
}

// warnOfPRISM names the two ways in which PRISM's export differs from its model. Neither shows in the file.
func (d *drnReader) warnOfPRISM() {
	if !d.byPRISM || len(d.structures) == 0 {
		return
	}
	order := ""
	if len(d.structures) > 1 {
		order = ", and lists the reward structures in reverse, so that the model's last is the first here"
	}
	d.job.Warnf("%s was exported by PRISM, which gives all transitions of a state the impulse of one of them%s; "+
		"results that count impulses may be wrong, so prefer the model's source", d.l.Name, order)
}

func (d *drnReader) header() (err error) {
	key := ""
	for fields := d.l.NextFields(); fields != nil; fields = d.l.NextFields() {
		if fields[0][0] == '@' {
			word, value, _ := bytes.Cut(fields[0], []byte(":"))
			key, fields[0] = strings.ToLower(string(word)), value
		}
		if key == "@reward_models" && len(fields[0]) > 0 {
			d.names = strings.Split(string(d.l.Line()), " ")
		}
		for _, field := range fields {
			switch value := bytes.TrimPrefix(field, []byte(":")); {
			case len(value) == 0:
			case key == "@type" && !textio.Is(value, "ctmc"):
				return refuseType(d.l, string(value))
			case key == "@parameters", key == "@placeholders":
				return d.l.Errorf("parametric models are not supported")
			case key == "@reward_models":
				d.structures = append(d.structures, &structure{name: string(value)})
			case key == "@nr_states":
				if d.states, err = count(d.l, value, "states"); err != nil {
					return err
				}
			}
		}
		if key == "@model" {
			return nil
		}
	}
	return d.l.Errorf("the file is cut short: it has no @model")
}

// list reads [a, b] from the start of the fields, if it is there.
func (d *drnReader) list(fields [][]byte) (values []float64, rest [][]byte, err error) {
	if len(fields) == 0 || fields[0][0] != '[' {
		return nil, fields, nil
	}
	end := slices.IndexFunc(fields, func(field []byte) bool { return bytes.HasSuffix(field, []byte("]")) })
	if end < 0 {
		return nil, nil, d.l.Errorf("a list of rewards has no closing ]")
	}
	inside := bytes.Trim(bytes.Join(fields[:end+1], []byte(" ")), "[] ")
	// Commas separate the entries, unless there would then be too many of them.
	items := bytes.FieldsFunc(inside, func(c rune) bool { return c == ',' || c == ' ' })
	if spaced := bytes.Fields(inside); len(items) > len(d.structures) && len(spaced) == len(d.structures) {
		items = spaced
	}
	if len(d.listed) == 1 && len(d.structures) < len(items) {
		d.addUnnamed(len(items))
	}
	if len(items) != len(d.structures) {
		return nil, nil, d.l.Errorf("there are %d rewards here, but @reward_models names %d",
			len(items), len(d.structures))
	}
	values = make([]float64, len(items))
	for i, item := range items {
		if values[i], err = d.l.Amount(bytes.TrimSuffix(item, []byte(",")), "reward"); err != nil {
			return nil, nil, err
		}
	}
	return values, fields[end+1:], nil
}

// addUnnamed makes so many structures in all, if the header allows it. An empty
// name shows only by its spaces: Storm writes one after each name, and PRISM between them.
func (d *drnReader) addUnnamed(count int) {
	names := d.names
	switch {
	case names == nil:
		names = make([]string, count)
	case len(names) == count+1 && names[count] == "":
		names = names[:count]
	case len(names) != count:
		return
	}
	d.structures = nil
	for _, name := range names {
		d.structures = append(d.structures, &structure{name: name})
	}
}

func (d *drnReader) state(fields [][]byte) (err error) {
	if len(fields) == 0 {
		return d.l.Errorf("expected the number of a state")
	}
	d.listed = append(d.listed, drnState{exit: -1, line: int32(d.l.Number)})
	s := &d.listed[len(d.listed)-1]
	if s.number, err = d.reader.state(d.l, fields[0]); err != nil {
		return err
	}
	fields = fields[1:]
	if len(fields) > 0 && fields[0][0] == '!' {
		if s.exit, err = d.l.Amount(fields[0][1:], "exit rate"); err != nil {
			return err
		}
		fields = fields[1:]
	}
	if s.rates, fields, err = d.list(fields); err != nil {
		return err
	}
	// The list of states is the one large array, so it exists twice while it is copied.
	d.waiting += float64(2*int(unsafe.Sizeof(*s)) + 2*8*len(d.structures))
	parts := strings.Split(string(bytes.Join(fields, []byte(" "))), `"`)
	if len(parts)%2 == 0 {
		return d.l.Errorf("a quoted label has no closing quote")
	}
	for i, part := range parts {
		names := strings.Fields(part)
		if i%2 == 1 {
			names = []string{part}
		}
		for _, name := range names {
			d.labels[name] = append(d.labels[name], s.number)
			d.waiting += 4 * growth
		}
	}
	if len(d.labels) > maxLabels {
		return d.l.Errorf("there are more than the limit of %d labels", maxLabels)
	}
	return nil
}

func (d *drnReader) action(fields [][]byte) (err error) {
	s := &d.listed[len(d.listed)-1]
	s.actions++
	if s.actions > 1 {
		return d.l.Errorf("a state with several actions belongs to an MDP, which is not supported")
	}
	for len(fields) > 0 && fields[0][0] != '[' { // the name, which may be several words
		fields = fields[1:]
	}
	s.impulses, _, err = d.list(fields)
	return err
}

func (d *drnReader) transition(fields [][]byte) error {
	target, amount, ok := bytes.Cut(bytes.Join(fields, nil), []byte(":"))
	if !ok {
		return d.l.Errorf("expected a transition as: state : rate")
	}
	to, err := d.reader.state(d.l, target)
	if err != nil {
		return err
	}
	rate, err := d.l.Amount(amount, "rate")
	if s := &d.listed[len(d.listed)-1]; err == nil && rate > 0 {
		d.edges.Add(s.number, to, rate)
		s.sum += rate
	}
	return err
}

func (d *drnReader) finish() error {
	if err := d.finishChain(d.l, 1, &d.edges); err != nil {
		return err
	}
	if err := d.keep(d.l, 8*float64(len(d.structures))*float64(d.states+len(d.space.To))); err != nil {
		return err
	}
	for _, s := range d.structures {
		s.Reward, s.Impulse = make([]float64, d.states), make([]float64, len(d.space.To))
	}
	seen := make(chain.Set, d.states)
	for _, s := range d.listed {
		d.l.Number = int(s.line)
		if seen[s.number] {
			return d.l.Errorf("state %d is listed twice", s.number)
		}
		seen[s.number] = true
		// The declared rate may be rounded to six digits, but a missing line shows.
		const tolerance = 2e-5
		if s.exit >= 0 && math.Abs(s.sum-s.exit) > tolerance*s.exit {
			return d.l.Errorf("the exit rate of state %d is %g, but its transitions add up to %g; "+
				"the file may be cut short", s.number, s.exit, s.sum)
		}
		for i, rate := range s.rates {
			d.structures[i].Reward[s.number] = rate
		}
		for i, impulse := range s.impulses {
			for e := d.space.Start[s.number]; e < d.space.Start[s.number+1]; e++ {
				d.structures[i].Impulse[e] = impulse
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(d.labels)) {
		set, err := d.declare(d.l, name)
		if err != nil {
			return err
		}
		for _, s := range d.labels[name] {
			set[s] = true
		}
	}
	return nil
}
