package load_test

import (
	"strings"
	"testing"
)

// The PRISM manual allows a module to change only its own variables and the global ones, each once and within its range.
func TestUpdatesAndInitialValuesAreChecked(t *testing.T) {
	for text, want := range map[string]string{
		"module a x : bool; [] true -> (y'=true); endmodule module b y : bool; endmodule": "y",
		"module a x : [0..2]; [] true -> (x'=1) & (x'=2); endmodule":                      "x",
		"module a x : [0..2] init 3; endmodule":                                           "range",
		"module a x : [1..2] init 0; endmodule":                                           "range",
	} {
		_, err := files{"sm": "ctmc\n" + text}.load(t)
		if err == nil || !strings.Contains(err.Error(), "m.sm:2") || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one in line 2 with %q, for %s", err, want, text)
		}
	}
}
