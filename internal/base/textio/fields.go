package textio

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Fields splits the current line at spaces and tabs, up to a comment that
// starts with #, % or //. After Table it returns cells instead. The result is
// valid until the next call.
func (l *Lines) Fields() [][]byte {
	if l.table != nil {
		return l.row()
	}
	line, fields := l.line, l.fields[:0]
	for i := 0; i < len(line); i++ {
		c := line[i]
		if c <= ' ' {
			continue
		}
		if c == '#' || c == '%' || c == '/' && i+1 < len(line) && line[i+1] == '/' {
			break
		}
		from := i
		if l.Quoted {
			i += quotedFieldLength(line[i:])
		}
		for i < len(line) && line[i] > ' ' {
			i++
		}
		fields = append(fields, line[from:i])
	}
	l.fields = fields
	return fields
}

// quotedFieldLength finds the first space outside double quotes. A quote without a partner is an ordinary character.
func quotedFieldLength(text []byte) (n int) {
	for ; n < len(text) && text[n] > ' '; n++ {
		if text[n] == '"' {
			n += 1 + bytes.IndexByte(text[n+1:], '"')
		}
	}
	return n
}

// Unquote removes the double quotes around a field, if it has them.
func Unquote(field []byte) []byte {
	if last := len(field) - 1; last > 0 && field[0] == '"' && field[last] == '"' {
		return field[1:last]
	}
	return field
}

// NextFields moves to the next line that has fields, and returns them or nil.
func (l *Lines) NextFields() [][]byte {
	for l.Next() {
		if fields := l.Fields(); len(fields) > 0 {
			return fields
		}
	}
	return nil
}

// Is reports whether a field is the keyword, in any letter case.
func Is(field []byte, keyword string) bool { return bytes.EqualFold(field, []byte(keyword)) }

// Whole reads a field of up to 18 digits.
func Whole(field []byte) (n int, ok bool) {
	for _, c := range field {
		if c-'0' > 9 {
			return 0, false
		}
		n = 10*n + int(c-'0')
	}
	return n, 0 < len(field) && len(field) <= 18
}

// IsNumeral reports whether a field is written as a number, be it a good one or not.
func IsNumeral(field []byte) bool {
	_, whole := Whole(field)
	return whole || numeral().Match(field)
}

// CutMinus removes a number's minus sign, or the brackets that accountants write for it.
func CutMinus(field []byte) (rest []byte, negative bool) {
	if last := len(field) - 1; last > 0 && field[0] == '(' && field[last] == ')' {
		return field[1:last], true
	}
	for _, minus := range []string{"-", "−", "–"} {
		if rest, negative = bytes.CutPrefix(field, []byte(minus)); negative {
			return bytes.TrimSpace(rest), true
		}
	}
	return field, false
}

// Quote shows a field in an error, cut short if it is long.
func Quote(field []byte) string { return fmt.Sprintf("%.40q", field) }

// numberStyle collects the evidence on how a file writes its decimals.
type numberStyle struct {
	point, comma bool
	// ambiguous is the first number whose comma could separate thousands.
	ambiguous     string
	ambiguousLine int
}

var (
	powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}
	numeral     = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?$`) })
	thousands   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\+?[1-9]\d{0,2},\d{3}$`) })
)

// Amount reads a finite number that is not negative. It may be a fraction, and
// may have a decimal comma. What names it in errors.
func (l *Lines) Amount(field []byte, what string) (float64, error) {
	if 0 < len(field) && len(field) <= 15 { // short decimals are exact quotients
		digits, point, plain := 0, len(field)-1, field[0] != '.'
		for i, c := range field {
			if c-'0' <= 9 {
				digits = 10*digits + int(c-'0')
			} else if c == '.' && point == len(field)-1 {
				point, l.numbers.point = i, true
			} else {
				plain = false
			}
		}
		if plain {
			return float64(digits) / powersOfTen[len(field)-1-point], nil
		}
	}
	if len(field) == 0 {
		return 0, l.Errorf("the %s is missing", what)
	}
	if number, percent := bytes.CutSuffix(field, []byte("%")); percent && l.table != nil {
		field = fmt.Appendf(nil, "%se-2", bytes.TrimSpace(number))
	}
	above, below, fraction := strings.Cut(string(field), "/")
	x, ok := l.decimal(above)
	if fraction && ok {
		var divisor float64
		divisor, ok = l.decimal(below)
		x /= divisor
	}
	switch {
	case !ok:
		return 0, l.Errorf("the %s %s is not a number, or is out of range", what, Quote(field))
	case math.IsNaN(x):
		return 0, l.Errorf("the %s is NaN, not a number", what)
	case x < 0:
		return 0, l.Errorf("the %s %s is negative", what, field)
	case math.IsInf(x, 0):
		return 0, l.Errorf("the %s is infinite", what)
	}
	return math.Abs(x), nil
}

func (l *Lines) decimal(text string) (float64, bool) {
	if strings.Contains(text, ".") {
		l.numbers.point = true
	} else if strings.Contains(text, ",") {
		if !thousands().MatchString(text) {
			l.numbers.comma = true
		} else if l.numbers.ambiguous == "" {
			l.numbers.ambiguous, l.numbers.ambiguousLine = text, l.Number
		}
		text = strings.Replace(text, ",", ".", 1)
	}
	x, err := strconv.ParseFloat(strings.ReplaceAll(text, "−", "-"), 64)
	if x == 0 {
		mantissa, _, _ := strings.Cut(strings.ToLower(text), "e")
		return 0, err == nil && !strings.ContainsAny(mantissa, "123456789")
	}
	return x, err == nil
}

// Finish returns the reason that reading stopped, if any. It also reports a
// number such as 1,500, unless the rest of the file shows what its comma means.
func (l *Lines) Finish() error {
	if n := l.numbers; l.err == nil && n.ambiguous != "" && (n.point || !n.comma) {
		return fmt.Errorf("%s:%d: the comma in %s is ambiguous; write %s or %s", l.Name, n.ambiguousLine, n.ambiguous,
			strings.Replace(n.ambiguous, ",", ".", 1), strings.Replace(n.ambiguous, ",", "", 1))
	}
	// To a spreadsheet that writes decimal commas, a point separates thousands.
	if n := l.numbers; l.err == nil && l.table != nil && n.point && n.comma {
		return fmt.Errorf("%s: the table has both decimal points and decimal commas, which is ambiguous; "+
			"use one kind", l.Name)
	}
	return l.err
}
