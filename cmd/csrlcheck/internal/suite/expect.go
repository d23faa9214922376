package suite

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/session"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// An expectation is one RESULT comment. That of a property without any has no line.
type expectation struct {
	line      int
	constants sweep.Point
	text      string
}

var (
	resultLine = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)^(.*?//[^\pL\pN]*?RESULT[^\pL\pN(:]*(?:\(([^)]*)\))?[^\pL\pN:]*:)(.*)$`)
	})
	modelLine    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^\s*//\s*MODEL\s*:\s*(.*?)\s*$`) })
	decimalComma = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[-+]?(\d+,(\d{1,2}|\d{4,})|0,\d+)([eE][-+]?\d+)?$`) })
)

// expectations returns the RESULT comments before each property, and the model that the file names.
func expectations(path, text string, file *parser.File) (all [][]expectation, model string, err error) {
	all = make([][]expectation, len(file.Properties))
	next := 0
	for i, line := range strings.Split(text, "\n") {
		for next < len(all) && file.Properties[next].Pos.Line <= i+1 {
			next++
		}
		if match := modelLine().FindStringSubmatch(line); match != nil && model == "" {
			model = strings.Trim(match[1], `"“”`)
		}
		match := resultLine().FindStringSubmatch(line)
		if match == nil {
			continue
		} else if before, _, _ := strings.Cut(line, "//"); strings.TrimSpace(before) != "" {
			return nil, "", fmt.Errorf("%s:%d: a RESULT must stand on a line of its own, before its property", path, i+1)
		} else if next == len(all) {
			return nil, "", fmt.Errorf("%s:%d: no property follows this RESULT; it must stand before its property", path, i+1)
		}
		value, _, _ := strings.Cut(match[3], "//")
		e := expectation{line: i + 1, text: strings.TrimSpace(value)}
		if strings.TrimSpace(match[2]) != "" {
			constants, err := sweep.Parse(match[2])
			if err == nil && constants.Len() > 1 {
				err = errors.New("a RESULT is for one value of each constant, not for a range")
			}
			if err != nil {
				return nil, "", fmt.Errorf("%s:%d: %w", path, i+1, err)
			}
			e.constants = constants.Points()[0]
		}
		all[next] = append(all[next], e)
	}
	return all, model, nil
}

func (e expectation) open() bool { return e.text == "" || e.text == "?" }

// wantsError reports whether an error is expected, and the words that it must hold.
func (e expectation) wantsError() (words []string, wanted bool) {
	head, rest, _ := strings.Cut(strings.ToLower(e.text), ":")
	return strings.FieldsFunc(rest, func(c rune) bool { return c == ',' }), strings.TrimSpace(head) == "error"
}

// A target is an expected verdict, or else a number with its tolerance.
type target struct {
	verdict          checker.Verdict
	value, tolerance float64
}

const (
	relativeTolerance = 1e-5
	// zeroTolerance serves an expected 0, which leaves no room for a relative one.
	zeroTolerance = 1e-12
)

func (e expectation) target(file *parser.File, m *mrm.Model, point sweep.Point) (t target, err error) {
	evaluate := func(text string) (expr.Value, error) {
		if text = strings.TrimSpace(text); decimalComma().MatchString(text) {
			text = strings.Replace(text, ",", ".", 1)
		}
		x, err := parser.Formula(strings.TrimPrefix(text, "~"))
		if err == nil {
			x, err = session.Bind(x, file, m, point)
		}
		var v expr.Value
		if err == nil {
			v, err = session.Scope(m).Compile(x)
		}
		if placed := new(logic.Error); errors.As(err, &placed) {
			return v, errors.New(placed.Message)
		} else if err != nil || !v.Constant {
			return v, errors.New("it is not constant")
		}
		return v.Fold()
	}
	value, tolerance, stated := strings.Cut(strings.ReplaceAll(e.text, "±", "+/-"), "+/-")
	v, err := evaluate(value)
	if err != nil {
		return t, err
	} else if v.Type == expr.Bool {
		return target{verdict: map[bool]checker.Verdict{true: checker.True, false: checker.False}[v.Holds(nil)]}, nil
	}
	if t.value = v.Real(nil); t.value == 0 {
		t.tolerance = zeroTolerance
	} else if !math.IsInf(t.value, 0) {
		t.tolerance = relativeTolerance * math.Abs(t.value)
	}
	if stated {
		if v, err = evaluate(tolerance); err != nil {
			return t, err
		} else if v.Type == expr.Bool || !(v.Real(nil) >= 0) {
			return t, errors.New("its tolerance must be a number, and not negative")
		}
		t.tolerance = v.Real(nil)
	}
	return t, nil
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
	case t.value-t.tolerance <= x.Lower && x.Upper <= t.value+t.tolerance:
		return Passed
	case t.value-t.tolerance <= x.Upper && x.Lower <= t.value+t.tolerance:
		return Undecided
	}
	return Failed
}

// record spells a result as a RESULT that the same check will pass, or returns "".
func record(x checker.Result) string {
	if x.Verdict == checker.Unknown {
		return ""
	} else if x.Verdict != "" {
		return string(x.Verdict)
	}
	value, err := report.Rounded(report.Interval(x), 1e-9)
	if math.IsInf(err, 1) {
		return ""
	} else if interval.Error(report.Interval(x)) > 0 && err > relativeTolerance*math.Abs(x.Value)/2 {
		value += fmt.Sprintf(" +/- %.0e", 4*err)
	}
	return value
}
