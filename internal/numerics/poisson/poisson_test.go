package poisson

import (
	"math"
	"math/big"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The oracles are gonum's distributions, which are good for means this small.
func TestWeightsAndTails(t *testing.T) {
	compare := func(w *Weights, tail float64, prob func(float64) float64) {
		t.Helper()
		outside := 0.0
		for n := range 2*w.Last() + 100 {
			if want := prob(float64(n)); w.At(n) == 0 {
				outside += want
			} else if !(math.Abs(w.At(n)/want-1) <= 2*tail+1e-10) {
				t.Fatalf("weight %d is %g, want %g", n, w.At(n), want)
			}
		}
		if !(outside <= w.Tail*(1+1e-9) && w.Tail <= tail*1.001) {
			t.Errorf("%g is left out, with a bound of %g and %g allowed", outside, w.Tail, tail)
		}
	}
	for _, tail := range []float64{1e-3, 1e-20} {
		for _, mean := range []float64{1e-9, 0.5, 1, 25, 4000} {
			compare(New(mean, tail), tail, distuv.Poisson{Lambda: mean}.Prob)
		}
		compare(Binomial(300, 0.1, 0.9, tail), tail, distuv.Binomial{N: 300, P: 0.1}.Prob)
	}
}

// By Stirling's formula, the mode has the weight 1/√(2π·mean).
func TestAHugeMean(t *testing.T) {
	const mean = 1e11
	w := New(mean, 1e-12)
	first, last := Range(mean, 1e-12)
	got := w.At(mean) * math.Sqrt(2*math.Pi*mean)
	if !(math.Abs(got-1) < 1e-9) || float64(w.First) < first || float64(w.Last()) > last {
		t.Errorf("the mode has %g of its weight, and the range is %d to %d", got, w.First, w.Last())
	}
}

// A coarse tail makes its two terms show: scaling raises the weights kept, and the others are lost.
func TestSumCoversTheTail(t *testing.T) {
	const mean = 7.5
	w, inside := New(mean, 0.2), 0.0
	for n := w.First; n <= w.Last(); n++ {
		inside += distuv.Poisson{Lambda: mean}.Prob(float64(n))
	}
	if got := w.Sum(1, 1); !(got.Lower <= inside) {
		t.Errorf("values of 1 inside the range only: got %v, want %v", got, inside)
	}
	if got := w.Sum(0, 3); !(got.Upper >= 3*(1-inside)) {
		t.Errorf("values of 3 outside the range only: got %v, want %v", got, 3*(1-inside))
	}
}

// Binomial weights with p = 1/4 are rational, so math/big gives each exactly. Nothing is left out.
func TestSumCoversTheRounding(t *testing.T) {
	const n = 200
	w := Binomial(n, 0.25, 0.75, 1e-300)
	for k := range int64(n + 1) {
		ways := new(big.Int).Binomial(n, k)
		ways.Mul(ways, new(big.Int).Exp(big.NewInt(3), big.NewInt(n-k), nil))
		want, _ := new(big.Rat).SetFrac(ways, new(big.Int).Lsh(big.NewInt(1), 2*n)).Float64()
		if got := w.Sum(w.At(int(k)), 1); !(got.Lower <= want && want <= got.Upper) {
			t.Errorf("weight %d: got %v, want %v", k, got, want)
		}
	}
}

func TestRangeHoldsTheWeights(t *testing.T) {
	for _, tail := range []float64{0.1, 1e-9, 1e-300} {
		for mean := 1e-6; mean < 1e6; mean *= 3.7 {
			first, last := Range(mean, tail)
			if w := New(mean, tail); float64(w.First) < first || float64(w.Last()) > last {
				t.Errorf("mean %g, tail %g: weights %d to %d, but the range is %g to %g", mean, tail, w.First, w.Last(), first, last)
			}
		}
	}
}
