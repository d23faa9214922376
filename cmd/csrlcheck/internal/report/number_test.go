package report

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

func TestNumbersShowOnlySupportedDigits(t *testing.T) {
	for x, want := range map[interval.Interval]string{
		interval.Around(0.63242681, 2e-7):                     "0.632427 ± 4e-07",
		interval.Around(0.63242681, 1e-3):                     "0.632 ± 2e-03",
		interval.Around(1.234567e-9, 1e-13):                   "1.2346e-09 ± 2e-13",
		interval.Around(0.99999998306, 1e-12):                 "0.99999998306 ± 2e-12",
		interval.Around(0.99999998306, 1e-8):                  "0.99999998 ± 2e-08",
		{Value: 0.9999999, Lower: 0.99999, Upper: 0.99999995}: "0.99999 ± 1e-05",
		interval.Point(1):                                     "1",
		interval.Point(math.Inf(1)):                           "Infinity",
		interval.Between(3, math.Inf(1)):                      "between 3 and Infinity",
	} {
		if got := Number(x, 0); got != want {
			t.Errorf("%v is shown as %s, want %s", x, got, want)
		}
	}
}

func TestWhatIsShownCoversTheInterval(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		value := math.Pow(10, 40*rng.Float64()-20)
		x := interval.Around(value, value*math.Pow(10, 1-14*rng.Float64()))
		text, err := Rounded(x, 1e-12)
		if shown, _ := strconv.ParseFloat(text, 64); !(shown-x.Lower <= err*(1+1e-12) && x.Upper-shown <= err*(1+1e-12)) {
			t.Fatalf("%v is shown as %s ± %g", x, text, err)
		}
	}
}
