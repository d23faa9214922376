package report

import (
	"bufio"
	"fmt"
	"io"
	"math"

	"github.com/csrlcheck/csrlcheck/checker"
)

// Occupancies writes the chances of states, or of a variable's values, under a heading for each time.
func Occupancies(w io.Writer, records []Record, epsilon float64) error {
	out := bufio.NewWriter(w)
	for _, r := range records {
		when := "at time " + spell(r.Keys[0].Value.(float64))
		if r.Keys[0].Value == math.Inf(1) {
			when = "in the long run"
		}
		fmt.Fprintf(out, "probabilities %s%s\n", when, r.With())
		var rows [][]string
		for _, x := range r.Results {
			place := Where(x, r.Origin)
			if x.State == checker.NoState {
				place = Valuation(x)
			}
			rows = append(rows, []string{place, Number(Interval(x), epsilon), "(" + Method(x) + ")"})
		}
		Columns(out, rows)
	}
	return out.Flush()
}

// With names a record's constants at the end of a heading.
func (r Record) With() string {
	if len(r.Constants) == 0 {
		return ""
	}
	return ", with " + r.Constants.String()
}
