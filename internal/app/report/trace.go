package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// TraceKeys names the keys of a PathRecord.
var TraceKeys = []string{"path", "violating", "expires", "steps"}

// PathRecord returns the record of a trace's path, counted from 0. Its steps are objects if nested is set, and otherwise text.
func PathRecord(heading Record, trace checker.Trace, i int, nested bool) Record {
	path := trace.Paths[i]
	var steps any
	if nested {
		steps = stepObjects(path, heading.Origin)
	} else {
		steps = strings.Join(stepTexts(path, heading.Origin), arrow)
	}
	r := heading
	r.Keys = sweep.Point{
		Field("path", i+1), Field("violating", trace.Violating), Field("expires", path.Expires),
		Field("steps", steps),
	}
	path.Result.Verdict = trace.Result.Verdict
	r.Results, r.Seconds = []checker.Result{path.Result}, heading.Seconds/float64(len(trace.Paths))
	return r
}

func stepObjects(path checker.Path, origin int) []Object {
	steps := []Object{}
	for _, step := range path.Steps {
		changes := Object{}
		for _, v := range step.Changes {
			changes = append(changes, Field(v.Name, v.Value))
		}
		steps = append(steps, Object{
			Field("action", step.Action), Field("state", step.State+origin), Field("variables", changes),
		})
	}
	return steps
}

const arrow = " -> "

// stepTexts gives each step's action and changes or, in a model without variables, its state.
func stepTexts(path checker.Path, origin int) (texts []string) {
	for _, step := range path.Steps {
		text := Valuation(checker.Result{Variables: step.Changes})
		switch {
		case len(path.Result.Variables) == 0:
			text = fmt.Sprint("state ", step.State+origin)
		case text == "":
			text = "no change"
		}
		if step.Action != "" {
			text = "[" + step.Action + "] " + text
		}
		texts = append(texts, text)
	}
	return texts
}

func verb(trace checker.Trace) string {
	if trace.Violating {
		return "violate"
	}
	return "satisfy"
}

// NoPath says that a trace is empty.
func NoPath(trace checker.Trace) string {
	return "no finite path can " + verb(trace) + " the path formula"
}

// TraceText writes the verdict, if there is one, and then each path with its steps.
func TraceText(w io.Writer, heading Record, trace checker.Trace, epsilon float64) error {
	out := bufio.NewWriter(w)
	if !trace.Result.HasValue {
		heading.Results = nil
	}
	Text{Out: out, Epsilon: epsilon}.Write(heading) // Flush reports any failure
	from := Where(trace.Result, heading.Origin)
	switch {
	case len(trace.Paths) > 0:
		fmt.Fprintf(out, "  the likeliest paths that %s the path formula, from %s:\n", verb(trace), from)
	case trace.Partial:
		fmt.Fprintf(out, "  no path was found from %s\n", from)
	default:
		fmt.Fprintf(out, "  %s from %s\n", NoPath(trace), from)
	}
	for i, path := range trace.Paths {
		x := path.Result
		fmt.Fprintf(out, "  %2d. probability %s (%s), %s",
			i+1, Number(Interval(x), epsilon), x.Bound, Count(len(path.Steps), "jump"))
		if x.State != trace.Result.State {
			fmt.Fprintf(out, " from %s", Where(x, heading.Origin))
		}
		steps := stepTexts(path, heading.Origin)
		if path.Expires {
			steps = append(steps, "a bound runs out")
		}
		writeSteps(out, steps)
	}
	return out.Flush()
}

// writeSteps ends the current line, and fills indented ones with the steps.
func writeSteps(out *bufio.Writer, steps []string) {
	const indent, lineWidth = "      ", 100
	column := 0
	for i, step := range steps {
		width := utf8.RuneCountInString(step)
		switch {
		case i == 0:
			out.WriteString("\n" + indent)
			column = len(indent)
		case column+len(arrow)+width > lineWidth:
			out.WriteString("\n" + indent + arrow[1:])
			column = len(indent) + len(arrow[1:])
		default:
			out.WriteString(arrow)
			column += len(arrow)
		}
		out.WriteString(step)
		column += width
	}
	out.WriteString("\n")
}
