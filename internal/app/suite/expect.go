package suite

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/parser"
)

// An expectation is one RESULT comment. That of a property without any has no line.
type expectation struct {
	line      int
	constants sweep.Point
	// text is the expected value, and remark is what follows it.
	text, remark string
}

func lazily(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var (
	// resultLine has the groups: all up to the colon, the constants, and the rest.
	resultLine   = lazily(`(?i)^(.*?//[^\pL\pN]*?RESULT[^\pL\pN(:]*(?:\(([^)]*)\))?[^\pL\pN:]*:)(.*)$`)
	modelLine    = lazily(`(?i)^\s*//\s*MODEL\s*:\s*(.*?)\s*$`)
	decimalComma = lazily(`^[-+]?(\d+,(\d{1,2}|\d{4,})|0,\d+)([eE][-+]?\d+)?$`)
	errorValue   = lazily(`(?i)^error(\s*:[^;]*|\s*$|\s*[;("])`)
)

// expectations returns the RESULT comments before each property, and the model that the file names.
func expectations(path, text string, properties []property.Property) (all [][]expectation, model string, err error) {
	all = make([][]expectation, len(properties))
	next := 0
	for i, line := range strings.Split(text, "\n") {
		if !strings.Contains(line, "//") {
			continue
		}
		for next < len(all) && (properties[next].Pos.Line <= i+1 || properties[next].Declaration) {
			next++
		}
		if match := modelLine().FindStringSubmatch(line); match != nil && model == "" {
			model = strings.Trim(match[1], `"“”`)
		}
		e, found, err := readResult(line)
		if !found {
			continue
		}
		if before, _, _ := strings.Cut(line, "//"); strings.TrimSpace(before) != "" {
			err = errors.New("a RESULT must stand on a line of its own, before its property")
		} else if next == len(all) {
			err = errors.New("no property follows this RESULT; it must stand before its property")
		}
		if err != nil {
			return nil, "", fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		e.line = i + 1
		all[next] = append(all[next], e)
	}
	return all, model, nil
}

// readResult reports whether a line holds a RESULT. In other letters than
// capitals the word may begin prose, so it counts only before a plain value.
func readResult(line string) (e expectation, found bool, err error) {
	match := resultLine().FindStringSubmatch(line)
	if match == nil {
		return e, false, nil
	}
	rest := strings.TrimSpace(match[3])
	e.text = leadingValue(rest)
	e.remark = strings.TrimSpace(rest[len(e.text):])
	if strings.TrimSpace(match[2]) != "" {
		e.constants, err = onePoint(match[2])
	}
	if !strings.Contains(match[1], "RESULT") {
		return e, err == nil && e.plain(), nil
	}
	return e, true, err
}

func onePoint(text string) (sweep.Point, error) {
	constants, err := sweep.Parse(text)
	if err != nil {
		return nil, err
	}
	if constants.Len() > 1 {
		return nil, errors.New("a RESULT is for one value of each constant, not for a list or a range")
	}
	return constants.Point(0), nil
}

// plain reports whether the text cannot be the start of a sentence.
func (e expectation) plain() bool {
	_, wantsError := e.wantsError()
	_, word := expr.Builtin(e.text)
	number := strings.ContainsFunc(e.text, unicode.IsDigit) && wellFormed(e.text)
	return (wantsError || word || number || e.text == "?") && (e.remark == "" || strings.IndexAny(e.remark, "(;/") == 0)
}

// mostWords limits the value of a RESULT that a remark follows, and so the work to find its end.
const mostWords = 50

// leadingValue returns the longest start of a text that is a value and leaves a remark. If there
// is none it returns the whole, which will be refused.
func leadingValue(text string) string {
	text, _, _ = strings.Cut(text, "//")
	text = strings.TrimSpace(text)
	if match := errorValue().FindString(text); match != "" {
		return strings.TrimRight(match, " \t;(\"")
	}
	value, _, _ := strings.Cut(text, ";")
	if value != "" && unicode.IsDigit(rune(value[0])) {
		value, _, _ = strings.Cut(value, "=") // as in 0.5 = 1/2
	}
	value = strings.TrimSpace(value)
	if wellFormed(value) {
		return value
	}
	var ends []int
	for i, c := range value {
		if (unicode.IsSpace(c) || c == '(') && i > 0 && len(ends) < mostWords {
			ends = append(ends, i)
		}
	}
	for _, end := range slices.Backward(ends) {
		head, remark := strings.TrimSpace(value[:end]), strings.TrimSpace(value[end:])
		if wellFormed(head) && strings.IndexAny(remark, "0123456789+*/^%±.") != 0 {
			return head
		}
	}
	return text
}

// wellFormed reports whether a text has the form of an expected value.
func wellFormed(text string) bool {
	parts, _ := splitValue(text)
	return text == "?" || !slices.ContainsFunc(parts, func(part string) bool {
		_, err := parser.Formula(part)
		return err != nil
	})
}

// splitValue returns the expressions in x, x +/- tolerance or [low,high], and whether it is the last.
func splitValue(text string) (parts []string, isInterval bool) {
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		parts = strings.Split(text[1:len(text)-1], ",")
		isInterval = len(parts) == 2
	}
	if !isInterval {
		parts = strings.SplitN(strings.ReplaceAll(text, "±", "+/-"), "+/-", 2)
	}
	for i, part := range parts {
		parts[i] = strings.TrimPrefix(strings.TrimSpace(part), "~")
		if decimalComma().MatchString(parts[i]) {
			parts[i] = strings.Replace(parts[i], ",", ".", 1)
		}
	}
	return parts, isInterval
}

func (e expectation) open() bool { return e.text == "" || e.text == "?" }

// wantsError reports whether an error is expected, and the words that it must hold.
func (e expectation) wantsError() (words []string, wanted bool) {
	head, rest, _ := strings.Cut(strings.ToLower(e.text), ":")
	return strings.FieldsFunc(rest, func(c rune) bool { return c == ',' }), strings.TrimSpace(head) == "error"
}
