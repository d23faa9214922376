package job

import "testing"

func TestPatienceKeepsOptionalWorkInProportion(t *testing.T) {
	ctx, patience := WithPatience(t.Context())
	j := &Job{Context: ctx}
	refuses := func(seconds float64) bool {
		var err error
		refused := patience.Optionally(func() { err = j.Forecast(seconds, "a task", "do less") })
		if refused != (err != nil) {
			t.Errorf("%v s: refused is %v, and the error %v", seconds, refused, err)
		}
		return refused
	}
	if refuses(1) || !refuses(100) {
		t.Error("at first, only short work should be admitted")
	}
	if err := j.Forecast(100, "a task", "do less"); err != nil {
		t.Errorf("required work was refused: %v", err)
	}
	if refuses(100) || !refuses(10_000) {
		t.Error("work should be admitted in proportion to what was required")
	}
}
