package suite

import "testing"

// The forms are those of docs/command.md. A "-" stands for prose.
func TestAResultEndsWhereItsRemarkBegins(t *testing.T) {
	for line, want := range map[string]string{
		"// RESULT: 0.75 (3/4)":               "0.75",
		"// RESULT: 1/2 + 1/4 by symmetry":    "1/2 + 1/4",
		"// RESULT: 0,25 ± 0,01 // measured":  "0,25 ± 0,01",
		"// RESULT (N=2): [0.1, 0.2] (grid)":  "[0.1, 0.2]",
		"// RESULT: 0.5 = 1/2":                "0.5",
		"// RESULT: true; always":             "true",
		"// RESULT: ? (too slow)":             "?",
		"// RESULT: Error:no such,label":      "Error:no such,label",
		`// RESULT: Error "accuracy"`:         "Error",
		"// RESULT: 1 000":                    "1 000",
		"// RESULT: 50 %":                     "50 %",
		"// result: 0.5":                      "0.5",
		"// Result: the share of time":        "-",
		"// Result: 3 servers are enough":     "-",
		"// Result: error rate of the sender": "-",
		"// Result (see the paper): 0.5":      "-",
		"// Results: 0.5":                     "-",
	} {
		e, found, err := readResult(line)
		if !found {
			e.text = "-"
		}
		if e.text != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", line, e.text, err, want)
		}
	}
}

func TestUpdatingKeepsTheRemark(t *testing.T) {
	const want = "\t// RESULT (N=2): 0.7 (from the paper)"
	if got := withValue("\t// RESULT (N=2): 0.5 +/- 0.1 (from the paper)", "0.7"); got != want {
		t.Errorf("got %q", got)
	}
}
