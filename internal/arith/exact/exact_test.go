package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestTotalsAddDecimalsExactly(t *testing.T) {
	ts := NewTotals()
	sum, direct := ts.Add(ts.Add(0, 0.1), 0.2), ts.Add(0, 0.3)
	if sum != direct || !ts.Fits(sum, 0.3, false) || ts.Fits(sum, 0.3, true) {
		t.Errorf("0.1 + 0.2 is %v, and 0.3 is %v", ts.Rat(sum), ts.Rat(direct))
	}
	// These two sums round to the same float.
	one, more := ts.Add(0, 1), ts.Add(ts.Add(0, 1), 1e-30)
	if ts.Compare(one, more) >= 0 || ts.Fits(more, 1, false) || !ts.Fits(more, math.Inf(1), true) {
		t.Errorf("1 + 1e-30 is not told from 1")
	}
}

// The oracle is math/big.
func TestGapSurvivesCancellation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		b, c := big.NewRat(rng.Int64N(1000), 7), big.NewRat(rng.Int64N(1000), 10)
		want := math.Ldexp(float64(rng.IntN(21)-10), -rng.IntN(150))
		a := Add(Add(b, c), new(big.Rat).SetFloat64(want))
		got := Gap(Widen(a), Widen(b), Widen(c))
		if !(math.Abs(got-want) <= 0x1p-52*math.Abs(want)) {
			t.Fatalf("%v - %v - %v is %v, want %v", a, b, c, got, want)
		}
	}
}

func TestCeilIsTheLeastFloatThatIsEnough(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		r := Product(rng.Float64(), 1000*rng.Float64())
		x := Ceil(r)
		if Rat(x).Cmp(r) < 0 || Rat(math.Nextafter(x, 0)).Cmp(r) >= 0 {
			t.Fatalf("the ceiling of %s is %v", r.FloatString(25), x)
		}
	}
}

func TestAFloatStandsForANumberThatRoundsToIt(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 2000 {
		x := math.Ldexp(rng.Float64(), rng.IntN(200)-100)
		if Float(Rat(x)) != x || !(math.Abs(Tidy(x)-x) <= 1e-13*x) {
			t.Fatalf("%v stands for %v, and is tidied to %v", x, Rat(x), Tidy(x))
		}
	}
}
