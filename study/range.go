package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Range is the values that a constant of the model or of the formula may take, ends included.
type Range struct {
	Constant string
	From, To float64
}

// A line is a range that has been checked against the model.
type line struct {
	Range
	whole bool
}

func (t *trial) line(r Range) (line, error) {
	if !(r.From < r.To) || math.IsInf(r.To-r.From, 0) {
		return line{}, fmt.Errorf("the range of %s, from %v to %v, is empty or endless; "+
			"it needs two finite ends, the lower one first", r.Constant, r.From, r.To)
	}
	var v expr.Value
	for _, end := range []float64{r.To, r.From} {
		s, err := t.prepare(r.Constant, end, t.Settings)
		if err != nil {
			return line{}, t.explain(r.Constant, end, err)
		}
		v, err = t.constant(s, r.Constant)
		if err != nil {
			return line{}, err
		}
	}
	return line{r, v.Type == expr.Int}, nil
}

// explain says at which value a model could not be built, unless the cause is a misspelt name.
func (t *trial) explain(name string, x float64, err error) error {
	declared := t.Source.Constants()
	used := tree.Any(t.Formula, func(e logic.Expr) bool {
		n, ok := e.(*logic.Name)
		return ok && n.Name == name
	})
	if !used && !slices.Contains(declared, name) {
		return unknownConstant(name, declared)
	}
	return fmt.Errorf("with %s=%v: %w", name, x, err)
}

func unknownConstant(name string, known []string) error {
	return fmt.Errorf("neither the model nor the formula has a constant %s%s", name, suggest.Hint(name, known))
}

// A scale spaces points evenly: by differences, or by factors if it is logarithmic.
type scale struct{ logarithmic bool }

func (s scale) of(x float64) float64 {
	if s.logarithmic {
		return math.Log(x)
	}
	return x
}

func (s scale) at(position float64) float64 {
	if s.logarithmic {
		return math.Exp(position)
	}
	return position
}

// between returns the point that lies a share of the way from a to b.
func (s scale) between(a, b, share float64) float64 { return s.at(s.of(a) + share*(s.of(b)-s.of(a))) }

// inside rounds x to a value of the constant strictly between low and high, and reports whether there is one.
// It keeps the digits that a change by a hundredth of the resolution needs.
func (l line) inside(x, low, high, resolution float64) (float64, bool) {
	if l.whole {
		x = min(max(math.Round(x), low+1), high-1)
	} else if x != 0 {
		const (
			extraDigits = 3  // the leading one, and two for the hundredth
			allDigits   = 17 // which tell any two float64 apart
		)
		digits := int(math.Ceil(math.Log10(math.Abs(x)/resolution))) + extraDigits
		x = rounded(x, min(max(digits, extraDigits), allDigits))
	}
	return x, low < x && x < high
}
