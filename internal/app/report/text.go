package report

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// Text writes each formula with a line for each state.
type Text struct {
	Out               io.Writer
	Epsilon, Relative float64
}

// Title is the formula with its name.
func (r Record) Title() string {
	if r.Name != "" {
		return `"` + r.Name + `": ` + r.Formula
	}
	return r.Formula
}

// Method says how a result was found, as in "proved; bernstein".
func Method(x checker.Result) string {
	if x.Missed {
		return fmt.Sprintf("%s; %s; wider than asked for", x.Bound, x.Engine)
	} else if x.Bound == "" {
		return ""
	}
	return fmt.Sprintf("%s; %s", x.Bound, x.Engine)
}

func (w Text) Write(r Record) error {
	out := bufio.NewWriter(w.Out)
	out.WriteString(r.Title())
	if len(r.Constants) > 0 {
		fmt.Fprintf(out, "    with %s", r.Constants)
	}
	out.WriteString("\n")
	for _, x := range r.Results {
		fmt.Fprintf(out, "  %s", strings.TrimSpace(string(x.Verdict)+" in "+Where(x, r.Origin)))
		if x.HasValue {
			fmt.Fprintf(out, ": %s %s", r.Noun, Value(x, w.Epsilon, w.Relative))
		}
		if x.Bound != "" {
			fmt.Fprintf(out, " (%s)", Method(x))
		}
		out.WriteString("\n")
	}
	return out.Flush()
}

// A Table writes a sweep, with a row for each result as it comes.
type Table struct {
	Out               io.Writer
	Epsilon, Relative float64
	Sweep             sweep.Sweep
	// Titles lists the formulas, which the rows refer to by number.
	Titles  []string
	widths  []int
	numbers map[string]int
}

// number is the place of a title, counted from 1.
func (w *Table) number(title string) int {
	if w.numbers == nil {
		w.numbers = map[string]int{}
		for i, title := range slices.Backward(w.Titles) {
			w.numbers[title] = i + 1
		}
	}
	return w.numbers[title]
}

func (w *Table) Write(r Record) error {
	out := bufio.NewWriter(w.Out)
	for _, x := range r.Results {
		var header, row []string
		var widths []int
		column := func(name, cell string, width int) {
			header, row, widths = append(header, name), append(row, cell), append(widths, max(width, len(name)))
		}
		for k, axis := range w.Sweep {
			width := 0
			for i := 0; w.widths == nil && i < len(axis.Values); i++ {
				width = max(width, len(sweep.Spell(axis.Values[i])))
			}
			column(axis.Name, sweep.Spell(r.Constants[k].Value), width)
		}
		if len(w.Titles) > 1 {
			column("formula", fmt.Sprint(w.number(r.Title())), 0)
		}
		column("state", stateCell(x, r.Origin), 0)
		result := string(x.Verdict)
		if x.HasValue {
			result = strings.TrimSpace(fmt.Sprintf("%-5s %s", x.Verdict, Value(x, w.Epsilon, w.Relative)))
		}
		column("result", result, 26)
		column("method", Method(x), 0)
		if w.widths == nil {
			w.widths = widths
			for i, title := range w.Titles {
				if len(w.Titles) > 1 {
					fmt.Fprintf(out, "%d: ", i+1)
				}
				fmt.Fprintln(out, title)
			}
			writeRow(out, header, w.widths)
		}
		writeRow(out, row, w.widths)
	}
	return out.Flush()
}

func stateCell(x checker.Result, origin int) string {
	if x.State == checker.NoState {
		return "-"
	}
	return fmt.Sprint(x.State + origin)
}

func writeRow(out io.Writer, cells []string, widths []int) {
	line := ""
	for i, cell := range cells {
		line += fmt.Sprintf("  %-*s", widths[i], cell)
	}
	fmt.Fprintln(out, strings.TrimRight(line, " "))
}

// Columns writes rows of equal length with their cells aligned.
func Columns(out io.Writer, rows [][]string) {
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		writeRow(out, row, widths)
	}
}
