package suite

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/report"
)

// Status is what the cases mean for the exit status.
func (r Report) Status() (status report.Status) {
	for _, c := range r.Cases {
		status.Note(map[Outcome]report.Status{Failed: report.Failed, Undecided: report.Unsure}[c.Outcome])
		if c.Outcome == Failed && c.property.Err != nil {
			status.Note(report.Refused)
		}
	}
	return status
}

// Tally counts the cases of some suites, as in "3 passed, 1 failed".
func Tally(reports ...Report) string {
	counts := map[Outcome]int{}
	for _, r := range reports {
		for _, c := range r.Cases {
			counts[c.Outcome]++
		}
	}
	var parts []string
	for _, outcome := range []Outcome{Passed, Failed, Undecided, Unchecked, Updated} {
		if counts[outcome] > 0 || outcome == Passed {
			parts = append(parts, fmt.Sprintf("%d %s", counts[outcome], outcome))
		}
	}
	return strings.Join(parts, ", ")
}

func (c Case) title() string {
	if len(c.Constants) > 0 {
		return c.Title() + " with " + c.Constants.String()
	}
	return c.Title()
}

func (c Case) comparison() string {
	expected := c.Expected
	if c.want.open() {
		expected = "any result"
	}
	return fmt.Sprintf("  expected: %s\n  actual:   %s\n", expected, strings.ReplaceAll(c.Actual, "\n", "\n    "))
}

// WriteText shows the cases that need attention, or all of them, and a line for the suite.
func (r Report) WriteText(out io.Writer, all bool) {
	for _, c := range r.Cases {
		if all || !slices.Contains([]Outcome{Passed, Unchecked}, c.Outcome) {
			fmt.Fprintf(out, "%s:%d: %s: %s\n%s", c.File, c.Line, c.Outcome, c.title(), c.comparison())
		}
	}
	word := map[report.Status]string{report.OK: "ok", report.Failed: "FAIL", report.Unsure: "UNDECIDED"}[r.Status()]
	if r.Err != nil || r.Status() == report.Refused {
		word = "ERROR"
	}
	fmt.Fprintf(out, "%-4s %s: %s\n", word, r.Path, Tally(r))
}

// WriteJSON writes a line for each case.
func (r Report) WriteJSON(out io.Writer) {
	for _, c := range r.Cases {
		o := report.Object{
			report.Field("file", c.File),
			report.Field("line", c.Line),
			report.Field("formula", c.Formula),
		}
		if c.Name != "" {
			o = append(o, report.Field("name", c.Name))
		}
		if len(c.Constants) > 0 {
			o = append(o, report.Field("constants", report.Object(c.Constants)))
		}
		o = append(o, report.Field("outcome", string(c.Outcome)))
		o = append(o, report.Field("expected", c.Expected), report.Field("actual", c.Actual))
		out.Write(o.Line())
	}
}
