package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// Studies writes the answers of solve and sensitivity as text.
type Studies struct {
	Out     io.Writer
	Epsilon float64
	// title is the last one written.
	title string
}

// Write takes the records of one point of a sweep.
func (w *Studies) Write(records []Record) error {
	out := bufio.NewWriter(w.Out)
	for len(records) > 0 {
		r, end := records[0], 1
		if r.Keys[0].Name == "of" {
			for end < len(records) && records[end].Title() == r.Title() {
				end++
			}
			writeEffects(out, records[:end])
		} else {
			w.writeSearch(out, r)
		}
		records = records[end:]
	}
	return out.Flush()
}

func (w *Studies) writeSearch(out io.Writer, r Record) {
	if r.Title() != w.title {
		w.title = r.Title()
		fmt.Fprintln(out, w.title)
	}
	x, key, others := r.Results[0], r.Keys[0], r.Constants
	number := Number(Interval(x), w.Epsilon)
	var answer string
	switch holds := r.More.Find("holds"); {
	case key.Name != "for":
		last := len(others) - 1
		word := map[string]string{"minimize": "least", "maximize": "greatest"}[key.Name]
		answer, others = fmt.Sprintf("%s at %s: %s %s", word, others[last], r.Noun, number), others[:last]
	case holds == nil:
		answer = r.Remark
	case x.Value == x.Lower: // a whole number
		answer = fmt.Sprintf("holds for %s up to %s, and not for %s", key.Value, spell(x.Lower), spell(x.Upper))
	case x.Value == x.Upper:
		answer = fmt.Sprintf("holds for %s from %s, and not for %s", key.Value, spell(x.Upper), spell(x.Lower))
	case strings.HasPrefix(number, between):
		answer = fmt.Sprintf("holds for %s %s a value %s", key.Value, holds, number)
	default:
		answer = fmt.Sprintf("holds for %s %s %s", key.Value, holds, number)
	}
	if len(others) > 0 {
		answer = fmt.Sprintf("with %s: %s", others, answer)
	}
	fmt.Fprintf(out, "  %s (%s)\n", answer, Method(x))
}

// writeEffects ranks the constants.
func writeEffects(out io.Writer, records []Record) {
	size := func(r Record) float64 { return math.Abs(r.Results[0].Value) }
	records = slices.SortedStableFunc(slices.Values(records), func(a, b Record) int {
		const tie = 1e-3 // effects that agree so closely keep their order
		if math.Abs(size(a)-size(b)) <= tie*size(a) {
			return 0
		}
		return cmp.Compare(size(b), size(a))
	})
	fmt.Fprintln(out, records[0].Title()+records[0].With())
	rows := [][]string{{"constant", "value", "elasticity", "derivative", "method"}}
	for _, r := range records {
		x, derivative := r.Results[0], "-"
		if d, known := r.More.Find("derivative").(float64); known {
			// It has the relative error of the elasticity.
			digits := min(exponent(size(r))-exponent(x.Upper-x.Lower)+1, valueDigits)
			derivative = fmt.Sprintf("%.*g", max(digits, 1), d)
		}
		value := fmt.Sprintf("%.6g", r.More.Find("around"))
		rows = append(rows,
			[]string{sweep.Spell(r.Keys[0].Value), value, Number(Interval(x), 0), derivative, Method(x)})
	}
	Columns(out, rows)
}
