package explicit

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/chain"
	"github.com/csrlcheck/csrlcheck/internal/expr"
	"github.com/csrlcheck/csrlcheck/internal/mrm"
	"github.com/csrlcheck/csrlcheck/internal/textio"
)

// valuations reads PRISM's .sta format: the values of the variables in each state.
func (r *reader) valuations(l *textio.Lines) error {
	fields := r.next(l)
	if fields == nil {
		return l.Err()
	}
	before, names, ok := tuple(fields)
	if !ok || before != "" {
		return l.Errorf("expected the names of the variables, as in (x,y)")
	}
	variables := make([]mrm.Variable, len(names))
	for i, name := range names {
		variables[i] = mrm.Variable{Name: name, Low: math.MaxInt32, High: math.MinInt32}
	}
	var order, values []int32 // as the lines come
	seen := make(chain.Set, r.states)
	for fields = r.next(l); fields != nil; fields = r.next(l) {
		number, items, ok := tuple(fields)
		if !ok || len(items) != len(names) {
			return l.Errorf("expected a state and its %d values, as in 0:(1,true)", len(names))
		}
		s, err := r.state(l, []byte(number))
		if err != nil {
			return err
		}
		if seen[s] {
			return l.Errorf("state %s is listed twice", number)
		}
		for i, item := range items {
			v := &variables[i]
			value, err := strconv.ParseInt(item, 10, 32)
			isBool := strings.EqualFold(item, "true") || strings.EqualFold(item, "false")
			if err != nil && !isBool || len(order) > 0 && isBool != v.Bool {
				return l.Errorf("%s is not a value that the variable %s can have", textio.Quote([]byte(item)), v.Name)
			}
			if strings.EqualFold(item, "true") {
				value = 1
			}
			v.Bool, v.Low, v.High = isBool, min(v.Low, int(value)), max(v.High, int(value))
			values = append(values, int32(value))
		}
		seen[s], order = true, append(order, s)
	}
	if len(order) < r.states {
		return l.Errorf("the file is cut short: it lists %d of the %d states", len(order), r.states)
	}
	layout, row := mrm.NewLayout(variables), make([]int, len(names))
	r.space.Words = make([]uint64, r.states*layout.Words)
	for line, s := range order {
		for i := range row {
			row[i] = int(values[line*len(row)+i])
		}
		layout.Pack(r.space.Words[int(s)*layout.Words:][:layout.Words], row)
	}
	r.model.Layout, r.model.Names = layout, names
	r.model.Lookup = func(name string) (expr.Value, bool, error) {
		if slot := slices.Index(names, name); slot >= 0 {
			return expr.Variable(slot, variables[slot].Bool), true, nil
		}
		return expr.Value{}, false, nil
	}
	return l.Err()
}
