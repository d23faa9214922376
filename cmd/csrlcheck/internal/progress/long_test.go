package progress

import (
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

func TestALongSweepIsWarnedOf(t *testing.T) {
	for done, want := range map[int]string{0: "", 2: "the other points will take about 49 s more", 20: ""} {
		got := longWork(job.Standing{Done: done, Total: 100, Units: "points"}, 1)
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("after %d points: got %q", done, got)
		}
	}
}
