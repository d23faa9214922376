// Package sweep reads lists and ranges of numbers, and walks the combinations of
// several constants.
package sweep

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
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
	if x, ok := value.(float64); ok && x == math.Trunc(x) && math.Abs(x) < 1e15 {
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

// An Axis is a constant with all its values.
type Axis struct {
	Name   string
	Values []any
}

// A Sweep is every combination of its axes' values. The last varies fastest.
type Sweep []Axis

var identifier = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[\pL_][\pL\pN_]*$`) })

// Parse reads definitions such as N=4,T=0:10:100.
func Parse(texts ...string) (Sweep, error) {
	var s Sweep
	for _, text := range texts {
		for item := range strings.SplitSeq(text, ",") {
			name, values, ok := strings.Cut(item, "=")
			if name = strings.TrimSpace(name); !ok || !identifier().MatchString(name) {
				return nil, fmt.Errorf("%q is not NAME=VALUE, NAME=FROM:TO or NAME=FROM:STEP:TO; commas separate constants, so write decimals with a point", item)
			}
			if slices.ContainsFunc(s, func(a Axis) bool { return a.Name == name }) {
				return nil, fmt.Errorf("the constant %s is given twice", name)
			}
			axis := Axis{Name: name}
			if word := strings.ToLower(strings.TrimSpace(values)); word == "true" || word == "false" {
				axis.Values = []any{word == "true"}
			} else if numbers, err := Range(values); err != nil {
				return nil, fmt.Errorf("the constant %s: %w", name, err)
			} else {
				for _, x := range numbers {
					axis.Values = append(axis.Values, x)
				}
			}
			if s = append(s, axis); s.Len() > maxPoints {
				return nil, fmt.Errorf("the sweep has more than the limit of %d points", maxPoints)
			}
		}
	}
	return s, nil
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

// Len is the number of points.
func (s Sweep) Len() int {
	n := 1
	for _, axis := range s {
		n *= len(axis.Values)
	}
	return n
}

// Points lists the points in order. An empty sweep has one.
func (s Sweep) Points() []Point {
	points := make([]Point, s.Len())
	for i := range points {
		points[i] = make(Point, len(s))
		for k, rest := len(s)-1, i; k >= 0; k-- {
			points[i][k], rest = Binding{s[k].Name, s[k].Values[rest%len(s[k].Values)]}, rest/len(s[k].Values)
		}
	}
	return points
}

// Numbers reads numbers and ranges, separated by commas.
func Numbers(text string) ([]float64, error) {
	var all []float64
	for item := range strings.SplitSeq(text, ",") {
		numbers, err := Range(item)
		if err != nil {
			return nil, err
		}
		if all = append(all, numbers...); len(all) > maxPoints {
			return nil, fmt.Errorf("there are more than the limit of %d points", maxPoints)
		}
	}
	return all, nil
}

// Range reads a number, from:to or from:step:to. It counts exactly, so the end is included.
func Range(text string) ([]float64, error) {
	var parts []float64
	for field := range strings.SplitSeq(text, ":") {
		x, err := number(strings.TrimSpace(field))
		if err != nil {
			return nil, err
		}
		parts = append(parts, x)
	}
	if len(parts) == 1 {
		return parts, nil
	} else if len(parts) == 2 {
		parts = slices.Insert(parts, 1, 1)
	}
	if len(parts) > 3 || parts[1] == 0 || math.IsInf(math.Abs(parts[0])+math.Abs(parts[1])+math.Abs(parts[2]), 0) {
		return nil, fmt.Errorf("%s is no range: write from:to or from:step:to, with finite numbers and a step that is not 0", text)
	}
	from, step := exact.Rat(parts[0]), exact.Rat(parts[1])
	count := exact.Quo(exact.Sub(exact.Rat(parts[2]), from), step)
	if count.Sign() < 0 {
		return nil, fmt.Errorf("the range %s is empty", text)
	} else if exact.Float(count) >= maxPoints {
		return nil, fmt.Errorf("the range %s has more than the limit of %d points", text, maxPoints)
	}
	numbers := make([]float64, new(big.Int).Quo(count.Num(), count.Denom()).Int64()+1)
	for i := range numbers {
		numbers[i], from = exact.Float(from), exact.Add(from, step)
	}
	return numbers, nil
}

// number reads a decimal or a fraction.
func number(text string) (float64, error) {
	top, bottom, fraction := strings.Cut(text, "/")
	x, err := strconv.ParseFloat(top, 64)
	if fraction && err == nil {
		var y float64
		y, err = strconv.ParseFloat(bottom, 64)
		x /= y
	}
	if err != nil || math.IsNaN(x) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return x, nil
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

// Share returns a shard's run of a list. The shards in order make up the list.
func Share[T any](list []T, s Shard) []T {
	if s.Count == 0 {
		return list
	}
	edge := func(i int) int { return (len(list)*i + s.Count - 1) / s.Count }
	return list[edge(s.Index-1):edge(s.Index)]
}
