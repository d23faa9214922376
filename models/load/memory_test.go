package load_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/models/load"
)

// Each file is shorter than a megabyte, and takes more than that to read.
func TestReadersKeepToTheMemoryLimit(t *testing.T) {
	lines := func(n int, format string) string {
		var text strings.Builder
		for i := range n {
			fmt.Fprintf(&text, format, n-1-i)
		}
		return text.String()
	}
	for name, text := range map[string]string{
		"m.sm": "ctmc module m x : [0..1];\n" + lines(1000, "[] x=%d -> (x'=1);\n") + "endmodule",
		"m.jani": `{"jani-version": 1, "type": "ctmc", "system": {"elements": [{"automaton": "a"}]},
			"automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": []}],
			"metadata": [` + lines(10_000, "%d,") + "0]}",
		"unsorted.tra": "50000 50000\n" + lines(50_000, "%d 0 1\n"),
		"row.tra":      "1 100000\n0" + strings.Repeat(" 1:0", 100_000),
		"m.csv":        "from,to,rate\n" + lines(50_000, "%d,0,1\n"),
		"named.csv":    "from,to,rate\n" + lines(5000, "s%d,s0,1\n"),
		"m.drn":        "@type: CTMC\n@nr_states\n10000\n@model\n" + lines(10_000, "state %d\n"),
	} {
		path := write(t, name, text)
		if _, err := load.File(t.Context(), path, load.Options{MaxMemory: 1e7}); err != nil {
			t.Errorf("%s in 10 MB: %v", name, err)
		}
		_, err := load.File(t.Context(), path, load.Options{MaxMemory: 1e6})
		if !strings.Contains(fmt.Sprint(err), name+" needs about") {
			t.Errorf("%s in 1 MB: got %v", name, err)
		}
	}
}
