package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// patrols are the sizes of the model that writePatrols makes.
var patrols = []int{8, 9, 10, 11, 12, 13, 14}

// writePatrols writes a crew that walks round some machines, and mends each that it finds broken.
func writePatrols(dir string) error {
	for _, n := range patrols {
		var text strings.Builder
		fmt.Fprintf(&text, "ctmc\nmodule crew\n  at : [0..%d];\n  busy : bool;\n", n-1)
		for i := range n {
			fmt.Fprintf(&text, "  [] at=%[1]d & !busy -> 200 : (busy'=b%[1]d) & (at'=b%[1]d ? %[1]d : %[2]d);\n", i, (i+1)%n)
			fmt.Fprintf(&text, "  [fix%[1]d] at=%[1]d & busy -> 1 : (busy'=false) & (at'=%[2]d);\n", i, (i+1)%n)
		}
		text.WriteString("endmodule\nmodule m0\n  b0 : bool;\n  [] !b0 -> 0.1 : (b0'=true);\n  [fix0] b0 -> (b0'=false);\nendmodule\n")
		for i := 1; i < n; i++ {
			fmt.Fprintf(&text, "module m%[1]d = m0 [b0=b%[1]d, fix0=fix%[1]d] endmodule\n", i)
		}
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("patrol-%d.sm", n)), []byte(text.String()), 0o666); err != nil {
			return err
		}
	}
	return nil
}

// everyday sets reward bounds on small models against PRISM's time for the mean.
func everyday() section {
	s := section{title: "Everyday questions"}
	for _, q := range []struct {
		name, model, reward, path string
		time                      float64
	}{
		{"service, a month's cost", "service.sm", `"cost"`, "F=%v,{%s}<=800 true", 720},
		{"service, a quarter's cost", "service.sm", `"cost"`, "F=%v,{%s}<=2000 true", 2160},
		{"service, half a year's cost", "service.sm", `"cost"`, "F=%v,{%s}<=3800 true", 4380},
		{"fatal, a year's cost with a final failure", "fatal.sm", "1", "F<=%v,{%s}>8100 true", 8760},
		{"deliver, a time bound that hardly binds", "deliver.sm", "1", "F<=%v,{%s}<=5000000 s=4", 87600},
		{"failovers, a chance of 4e-9", "failovers.sm", "1", "F=%v,{%s}<=11 true", 87600},
	} {
		s.rows = append(s.rows, row{
			name: q.name, against: "PRISM, the mean alone", within: 1, baseline: noBaseline,
			ours: proved(q.model, "P=? [ "+fmt.Sprintf(q.path, q.time, q.reward)+" ]", ""),
			peer: prism(q.model, fmt.Sprintf("R{%s}=? [ C<=%v ]", q.reward, q.time), ""),
		})
	}
	return s
}

// longRuns sets small but stiff long-run values against PRISM's Gauss–Seidel.
func longRuns() section {
	const line, output, lineConstants = "line-counted.sm", "R=? [ S ]", 3
	versus := func(model, formula string, memory float64) row {
		return row{
			name: strings.TrimSuffix(model, ".sm"), against: "PRISM", tolerance: 1e-3, within: 0.5, memory: memory, baseline: noBaseline,
			ours: proved(model, formula, ""), peer: prism(model, formula, "-gs -maxiters 1000000"),
		}
	}
	s := section{title: "Long-run values of stiff chains"}
	for _, n := range patrols {
		s.rows = append(s.rows, versus(fmt.Sprintf("patrol-%d.sm", n), "S=? [ b0 ]", 0))
	}
	s.rows = append(s.rows, versus(line, output, 1), row{
		name: "line-counted, `sensitivity` to three rates", against: "one check", within: 3 * lineConstants, baseline: noBaseline,
		ours: command{args: []string{"csrlcheck", "sensitivity", line, output, "--json"}, answer: `"value":` + number}, peer: proved(line, output, ""),
	})
	return s
}
