package checker_test

import (
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
)

// Each of two equal rates wins with chance 1/2 exactly, which no interval around it can tell from 1/2.
const coin = "ctmc module m s : [0..2]; [] s=0 -> 0.1 : (s'=1) + 0.1 : (s'=2); endmodule"

// A threshold anywhere inside the interval leaves the verdict open, on either side of its middle.
func TestAThresholdInsideTheIntervalDecidesNothing(t *testing.T) {
	for _, text := range []string{
		"P=?[F s=1] < 0.5000000000000001", "P=?[F s=1] > 0.49999999999999994",
		"P=?[F s=1] >= 0.5000000000000001", "P=?[F s=1] <= 0.49999999999999994",
	} {
		if got := check(t, source(t, coin), text, checker.Settings{})[0]; got.Verdict != checker.Unknown {
			t.Errorf("%s: got %s", text, got.Verdict)
		}
	}
}

// State 0 may or may not pass the filter, and state 1 does.
func TestASumCoversAStateThatMayPassTheFilter(t *testing.T) {
	got := check(t, source(t, coin), "filter(sum, s+10, P>=0.5[F s=1])", checker.Settings{})[0]
	if got.Lower != 11 || got.Upper != 21 {
		t.Errorf("got %s, want 11 to 21", show(got))
	}
}
