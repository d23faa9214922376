package job

import "testing"

func TestPatienceKeepsOptionalWorkInProportion(t *testing.T) {
	ctx, patience := WithPatience(t.Context())
	j := &Job{Context: ctx}
	refuses := func(seconds float64) bool {
		var err error
		refused := patience.Optionally(5, 8, func() { err = j.Forecast(seconds, "a task", "do less") })
		if refused != (err != nil) {
			t.Errorf("%v s: refused is %v, and the error %v", seconds, refused, err)
		}
		return refused
	}
	if refuses(3) || !refuses(3) {
		t.Error("at first, only five seconds in all should be admitted")
	}
	if err := j.Forecast(100, "a task", "do less"); err != nil {
		t.Errorf("required work was refused: %v", err)
	}
	if refuses(100) || !refuses(10_000) {
		t.Error("work should be admitted in proportion to what was required")
	}
}
