package suite

import (
	"errors"
	"fmt"
	"math"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A target is an expected verdict, or else the numbers that pass.
type target struct {
	verdict   checker.Verdict
	low, high float64
	// tolerance is the text of one that was stated, or half the width of a stated interval.
	tolerance string
}

const (
	relativeTolerance = 1e-5
	// zeroTolerance serves an expected 0, which leaves no room for a relative one.
	zeroTolerance = 1e-12
)

// near returns the target for a number whose tolerance is not stated.
func near(x float64) target {
	switch {
	case x == 0:
		return target{low: -zeroTolerance, high: zeroTolerance}
	case math.IsInf(x, 0):
		return target{low: x, high: x}
	}
	tolerance := relativeTolerance * math.Abs(x)
	return target{low: x - tolerance, high: x + tolerance}
}

func (e expectation) target(scope *property.Scope, m *mrm.Model, point sweep.Point) (target, error) {
	parts, isInterval := splitValue(e.text)
	var x []float64
	for _, part := range parts {
		v, err := evaluate(part, scope, m, point)
		switch {
		case err != nil:
			return target{}, err
		case v.Type != expr.Bool:
			x = append(x, v.Real(nil))
		case len(parts) > 1:
			return target{}, errors.New("a tolerance or an interval needs numbers")
		case v.Holds(nil):
			return target{verdict: checker.True}, nil
		default:
			return target{verdict: checker.False}, nil
		}
	}
	switch {
	case len(x) == 1 || isInterval && x[0] == x[1]:
		return near(x[0]), nil
	case isInterval && x[0] < x[1] && math.IsInf(x[1]-x[0], 0):
		return target{low: x[0], high: x[1]}, nil
	case isInterval && x[0] < x[1]:
		return target{low: x[0], high: x[1], tolerance: fmt.Sprintf("%.3g", (x[1]-x[0])/2)}, nil
	case isInterval:
		return target{}, errors.New("the interval is empty")
	case x[1] >= 0:
		return target{low: x[0] - x[1], high: x[0] + x[1], tolerance: parts[1]}, nil
	}
	return target{}, errors.New("its tolerance cannot be negative")
}

func evaluate(text string, scope *property.Scope, m *mrm.Model, point sweep.Point) (v expr.Value, err error) {
	e, err := parser.Formula(text)
	if err == nil {
		e, err = scope.Bind(e, m, point)
	}
	if err == nil {
		v, err = property.Constants(m).Compile(e)
	}
	if placed := new(logic.Error); errors.As(err, &placed) {
		return v, errors.New(placed.Message)
	} else if err != nil || !v.Constant {
		return v, errors.New("it is not constant")
	}
	return v.Fold()
}

// epsilon is an error that tells most numbers in the target from most outside it: an eighth of its width.
func (t target) epsilon() float64 {
	size := max(1, math.Abs(t.low))
	if math.IsInf(t.low, 0) || math.IsInf(t.high, 0) {
		return relativeTolerance
	}
	return (t.high - t.low) / 8 / size
}

// judge passes a number only if its whole interval matches, and fails it only if none of it does.
func (t target) judge(x checker.Result) Outcome {
	switch {
	case t.verdict != "" && x.Verdict == checker.Unknown:
		return Undecided
	case t.verdict != "" && x.Verdict == t.verdict:
		return Passed
	case t.verdict != "" || !x.HasValue:
		return Failed
	case t.low <= x.Lower && x.Upper <= t.high:
		return Passed
	case t.low <= x.Upper && x.Lower <= t.high:
		return Undecided
	}
	return Failed
}

// exceededBy reports whether a result is too coarse to be recorded with the stated tolerance.
// Half of that is left for rounding, and for the error of the next check.
func (t target) exceededBy(x checker.Result) bool {
	return t.tolerance != "" && x.Verdict == "" && interval.Error(report.Interval(x)) > (t.high-t.low)/4
}

// record spells a result as a RESULT that the same check will pass, or returns "". It keeps a stated tolerance.
func (t target) record(x checker.Result) string {
	const usualDigits = 1e-9
	if x.Verdict == checker.Unknown {
		return ""
	} else if x.Verdict != "" {
		return string(x.Verdict)
	}
	epsilon := usualDigits
	if t.tolerance != "" && t.epsilon() > 0 {
		epsilon = min(epsilon, t.epsilon())
	}
	value, err := report.Rounded(report.Interval(x), epsilon)
	switch {
	case math.IsInf(err, 1) || value == "0" && x.Lower > 0: // not one digit is known
		return ""
	case t.tolerance != "" && !math.IsInf(x.Value, 0):
		return value + " +/- " + t.tolerance
	case interval.Error(report.Interval(x)) > 0 && err > relativeTolerance*math.Abs(x.Value)/2:
		return value + fmt.Sprintf(" +/- %.0e", 4*err)
	}
	return value
}
