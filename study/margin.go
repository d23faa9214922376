package study

import (
	"context"
	"math"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// margin says by how much a formula with some result holds, or is NaN. It takes the logarithms of
// values and of odds, which most models make nearly linear in the logarithm of a constant.
func (s *setup) margin(ctx context.Context, e logic.Expr, result checker.Result) float64 {
	// The checker caches the operands, unless it simulated them.
	operand := func(e logic.Expr) checker.Result {
		r, err := s.one(ctx, e)
		if err != nil {
			return checker.Result{Value: math.NaN()}
		}
		return r
	}
	switch e := e.(type) {
	case *logic.Probability:
		return excess(e.Threshold.Op, odds(result.Value), odds(operand(e.Threshold.Bound).Value))
	case *logic.Steady:
		return excess(e.Threshold.Op, odds(result.Value), odds(operand(e.Threshold.Bound).Value))
	case *logic.Reward:
		return excess(e.Threshold.Op, result.Value, operand(e.Threshold.Bound).Value)
	}
	if result.Bound == numeric.Statistical {
		return math.NaN()
	}
	of := func(e logic.Expr) float64 { return s.margin(ctx, e, operand(e)) }
	switch e := e.(type) {
	case *logic.Unary:
		return -of(e.X)
	case *logic.Binary:
		switch e.Op {
		case "&":
			return min(of(e.X), of(e.Y))
		case "|":
			return max(of(e.X), of(e.Y))
		case "=>":
			return max(-of(e.X), of(e.Y))
		case "<", "<=", ">", ">=":
			return excess(e.Op, operand(e.X).Value, operand(e.Y).Value)
		}
	}
	if result.Verdict == checker.True {
		return math.Inf(1)
	}
	return math.Inf(-1)
}

func odds(p float64) float64 { return p / (1 - p) }

// excess is positive if the relation holds between a and b.
func excess(relation string, a, b float64) float64 {
	if relation[0] == '<' {
		a, b = b, a
	}
	if a >= 0 && b >= 0 {
		return math.Log(a / b)
	}
	return a - b
}
