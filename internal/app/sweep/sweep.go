// Package sweep reads lists and ranges of numbers, and walks the combinations of
// several constants.
package sweep

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// maxPoints limits a range, and a whole sweep.
const maxPoints = 1_000_000

// A Binding gives a constant a value: a float64 or a bool.
type Binding struct {
	Name  string
	Value any
}

func (b Binding) String() string { return b.Name + "=" + Spell(b.Value) }

// Spell writes a value in its shortest form.
func Spell(value any) string {
	x, ok := value.(float64)
	if ok && x == math.Trunc(x) && math.Abs(x) < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return fmt.Sprint(value)
}

// A Point is one value for each constant.
type Point []Binding

func (p Point) String() string {
	parts := make([]string, len(p))
	for i, b := range p {
		parts[i] = b.String()
	}
	return strings.Join(parts, ", ")
}

// Find returns the value of a constant, or nil.
func (p Point) Find(name string) any {
	for _, b := range p {
		if b.Name == name {
			return b.Value
		}
	}
	return nil
}

// With returns p with the bindings of other added, or put in the place of those with the same name.
func (p Point) With(other Point) Point {
	p = slices.Clone(p)
	for _, b := range other {
		i := slices.IndexFunc(p, func(old Binding) bool { return old.Name == b.Name })
		if i < 0 {
			p = append(p, b)
		} else {
			p[i] = b
		}
	}
	return p
}

// Map gives the values by name.
func (p Point) Map() map[string]any {
	values := map[string]any{}
	for _, b := range p {
		values[b.Name] = b.Value
	}
	return values
}

// An Axis is a constant with all its values.
type Axis struct {
	Name   string
	Values []any
}

// A Sweep is every combination of its axes' values. The last varies fastest.
type Sweep []Axis

var identifier = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[\pL_][\pL\pN_]*$`) })

// Parse reads definitions such as N=4,T=0:10:100,t=1,2,5. An item without a name adds to the list before it.
func Parse(texts ...string) (Sweep, error) {
	var s Sweep
	for _, text := range texts {
		for i, item := range strings.Split(text, ",") {
			name, values, named := strings.Cut(item, "=")
			name = strings.TrimSpace(name)
			switch {
			case !named && i > 0 && !decimals().MatchString(name):
				values = item
			case !named || !identifier().MatchString(name):
				return nil, fmt.Errorf("%q is not NAME=VALUE, NAME=A,B,C, NAME=FROM:TO or NAME=FROM:STEP:TO; "+
					"commas separate constants and values, so write decimals with a point", item)
			case slices.ContainsFunc(s, func(a Axis) bool { return a.Name == name }):
				return nil, fmt.Errorf("the constant %s is given twice", name)
			default:
				s = append(s, Axis{Name: name})
			}
			axis := &s[len(s)-1]
			if err := axis.add(values); err != nil {
				return nil, fmt.Errorf("the constant %s: %w", axis.Name, err)
			}
			if s.Len() > maxPoints {
				return nil, fmt.Errorf("the sweep has more than the limit of %d points", maxPoints)
			}
		}
	}
	return s, nil
}

// decimals matches what can only be the digits after a decimal comma, as in 0,05.
var decimals = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^0\d`) })

// add appends a truth value, a number or a range.
func (a *Axis) add(text string) error {
	word := strings.ToLower(strings.TrimSpace(text))
	if word == "true" || word == "false" {
		a.Values = append(a.Values, word == "true")
		return nil
	}
	numbers, err := Range(text)
	a.Values = slices.Grow(a.Values, len(numbers))
	for _, x := range numbers {
		a.Values = append(a.Values, x)
	}
	return err
}

// With returns s with the axes of other added, or put in the place of those with the same name.
func (s Sweep) With(other Sweep) (Sweep, error) {
	s = append(slices.DeleteFunc(slices.Clone(s), func(a Axis) bool {
		return slices.ContainsFunc(other, func(b Axis) bool { return a.Name == b.Name })
	}), other...)
	if s.Len() > maxPoints {
		return nil, fmt.Errorf("the sweep has more than the limit of %d points", maxPoints)
	}
	return s, nil
}

// Without returns the sweep without a constant.
func (s Sweep) Without(name string) Sweep {
	return slices.DeleteFunc(slices.Clone(s), func(a Axis) bool { return a.Name == name })
}

// Len is the number of points.
func (s Sweep) Len() int {
	n := 1
	for _, axis := range s {
		n *= len(axis.Values)
	}
	return n
}

// Point returns the point at a place, counted from 0. An empty sweep has one.
func (s Sweep) Point(i int) Point {
	point := make(Point, len(s))
	for k, axis := range slices.Backward(s) {
		point[k], i = Binding{axis.Name, axis.Values[i%len(axis.Values)]}, i/len(axis.Values)
	}
	return point
}

// Points lists the points in order.
func (s Sweep) Points() []Point {
	points := make([]Point, s.Len())
	for i := range points {
		points[i] = s.Point(i)
	}
	return points
}

// A Shard is part Index of Count, counted from 1. The zero Shard is the whole.
type Shard struct{ Index, Count int }

// ParseShard reads I/N.
func ParseShard(text string) (Shard, error) {
	first, second, _ := strings.Cut(text, "/")
	index, _ := strconv.Atoi(first)
	count, _ := strconv.Atoi(second)
	if index < 1 || index > count || count > maxPoints {
		return Shard{}, fmt.Errorf("write I/N with I from 1 to N, as in 2/8")
	}
	return Shard{index, count}, nil
}

// Span returns the shard's run of n things, counted from 0 and without its end. The shards in order make up all.
func (s Shard) Span(n int) (from, to int) {
	if s.Count == 0 {
		return 0, n
	}
	edge := func(i int) int { return (n*i + s.Count - 1) / s.Count }
	return edge(s.Index - 1), edge(s.Index)
}

// Share returns a shard's run of a list.
func Share[T any](list []T, s Shard) []T {
	from, to := s.Span(len(list))
	return list[from:to]
}
