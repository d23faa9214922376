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
		interval.Between(0.4096, 1):                           "between 0.4096 and 1",
		interval.Between(0, 1):                                "between 0 and 1",
		interval.Between(1.23456e-20, 0.99999912345):          "between 1.234e-20 and 0.9999991235",
		interval.Between(-2.00001, 300.001):                   "between -2.001 and 300.1",
		{Value: 1, Lower: 0.98, Upper: 1}:                     "between 0.98 and 1",
		{Value: 0, Lower: 0, Upper: 3.5e-12}:                  "0 ± 4e-12",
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

func TestEndsAreRoundedOutwardAndHardlyMove(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 10000 {
		end := math.Copysign(math.Pow(10, 600*rng.Float64()-300), rng.Float64()-0.5)
		low, _ := strconv.ParseFloat(outward(end, -1), 64)
		high, _ := strconv.ParseFloat(outward(end, +1), 64)
		if !(low <= end && end <= high && high-low <= 1.01e-3*math.Abs(end)) {
			t.Fatalf("%v is shown as %v or %v", end, low, high)
		}
	}
}
