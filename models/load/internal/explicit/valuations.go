package explicit

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"strconv"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A tuple is a line such as 3:(a, b, c), however it is spaced. Any text may follow it.
type tuple struct {
	line, before []byte
	items        [][]byte
}

func (t *tuple) read(fields [][]byte) bool {
	t.line, t.items = t.line[:0], t.items[:0]
	for _, field := range fields {
		t.line = append(t.line, field...)
	}
	before, inside, opened := bytes.Cut(t.line, []byte("("))
	inside, _, closed := bytes.Cut(inside, []byte(")"))
	from := 0
	for i, c := range inside {
		if c == ',' {
			t.items, from = append(t.items, inside[from:i]), i+1
		}
	}
	t.before = bytes.TrimSuffix(before, []byte(":"))
	if len(inside) > 0 {
		t.items = append(t.items, inside[from:])
	}
	return opened && closed
}

// valueBits is the size of a variable with its sign. Expressions hold such numbers exactly.
const valueBits = 54

// variableValue reads an int, or a bool as 0 or 1.
func variableValue(item []byte) (value int, isBool, ok bool) {
	value, ok = textio.Whole(item)
	if ok {
		return value, false, value < 1<<(valueBits-1)
	} else if textio.Is(item, "true") {
		return 1, true, true
	} else if textio.Is(item, "false") {
		return 0, true, true
	}
	signed, err := strconv.ParseInt(string(item), 10, valueBits)
	return int(signed), false, err == nil
}

// valuations reads PRISM's .sta format: the values of the variables in each state.
func (r *reader) valuations(l *textio.Lines) error {
	fields := r.next(l)
	if fields == nil {
		return l.Err()
	}
	var t tuple
	if !t.read(fields) || len(t.before) > 0 {
		return l.Errorf("expected the names of the variables, as in (x,y)")
	}
	variables := make([]mrm.Variable, len(t.items))
	for i, name := range t.items {
		variables[i] = mrm.Variable{Name: string(name), Low: math.MaxInt, High: math.MinInt}
	}
	// The layout depends on all values, so they wait as the lines come.
	var order []int32
	var values []byte
	seen := make(chain.Set, r.states)
	for fields = r.next(l); fields != nil; fields = r.next(l) {
		if !t.read(fields) || len(t.items) != len(variables) {
			return l.Errorf("expected a state and its %d values, as in 0:(1,true)", len(variables))
		}
		s, err := r.state(l, t.before)
		if err != nil {
			return err
		}
		if seen[s] {
			return l.Errorf("state %s is listed twice", t.before)
		}
		for i, item := range t.items {
			v := &variables[i]
			value, isBool, ok := variableValue(item)
			if !ok || len(order) > 0 && isBool != v.Bool {
				return l.Errorf("%s is not a value that the variable %s can have", textio.Quote(item), v.Name)
			}
			v.Bool, v.Low, v.High = isBool, min(v.Low, value), max(v.High, value)
			values = binary.AppendVarint(values, int64(value))
		}
		seen[s], order = true, append(order, s)
		if err := r.affordSoFar(l, growth*float64(4*len(order)+len(values))); err != nil {
			return err
		}
	}
	if len(order) < r.states {
		return l.Errorf("the file is cut short: it lists %d of the %d states", len(order), r.states)
	}
	layout, row := r.model.SetVariables(variables), make([]int, len(variables))
	waiting, packed := float64(4*cap(order)+cap(values)), 8*float64(r.states*layout.Words)
	if err := cmp.Or(r.afford(l, waiting+packed), r.keep(l, packed)); err != nil {
		return err
	}
	r.space.Words = make([]uint64, r.states*layout.Words)
	for _, s := range order {
		for i := range row {
			value, size := binary.Varint(values)
			row[i], values = int(value), values[size:]
		}
		layout.Pack(r.space.Words[int(s)*layout.Words:][:layout.Words], row)
	}
	return l.Err()
}
