package exact

import "testing"

func TestFloatsMeanWhatWasWritten(t *testing.T) {
	for x, want := range map[float64]string{0.1: "1/10", 3.2975: "1319/400", 1.0 / 3: "1/3", 22.0 / 7: "22/7",
		0.333: "333/1000", 1e20: "100000000000000000000"} {
		if got := Rat(x).RatString(); got != want {
			t.Errorf("%v stands for %s, want %s", x, got, want)
		}
	}
	tenth := 0.1
	for x, want := range map[float64]float64{tenth * 3: 0.3, tenth + 0.7: 0.8, 0.30000000001: 0.30000000001,
		3.141592653589793: 3.141592653589793} {
		if got := Tidy(x); got != want {
			t.Errorf("%v is tidied to %v, want %v", x, got, want)
		}
	}
	if got := LatticeSpan([]float64{0, 0.3, 0.75}, 0.01); got != 0.15 {
		t.Errorf("the span is %v, want 0.15", got)
	}
}
