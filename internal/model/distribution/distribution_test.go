package distribution

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

var distributions = []Named{
	{Exponential, 2, 0}, {Erlang, 3, 4}, {Erlang, 500, 1000}, {Uniform, 1, 3},
	{Weibull, 2, 0.3}, {Weibull, 1, 1}, {Weibull, 0.5, 40},
	{Lognormal, 0, 0.5}, {Lognormal, -2, 1},
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// expect integrates over the quantiles, which shares only Beyond with the closed forms that it checks.
func expect(d Named, f func(x float64) complex128) (sum complex128) {
	points, weights := d.Nodes(Rule{Step: 0.01, Reach: 4})
	for i, x := range points {
		sum += complex(weights[i], 0) * f(x)
	}
	return sum
}

func TestMomentsAndTransformsAgreeWithQuadrature(t *testing.T) {
	for _, d := range distributions {
		for k := range 4 {
			want := real(expect(d, func(x float64) complex128 { return complex(math.Pow(x/2, float64(k)), 0) }))
			if got := d.Moment(k, 2); !near(got, want, 1e-9) {
				t.Errorf("%v: moment %d is %v, want %v", d, k, got, want)
			}
		}
		for _, v := range []complex128{1e-3, 1 + 2i, 3 - 1i} {
			want := expect(d, func(x float64) complex128 { return cmplx.Exp(-v * complex(x, 0)) })
			if got := d.Transform(v); !(cmplx.Abs(got-want) < 1e-9) {
				t.Errorf("%v: the transform at %v is %v, want %v", d, v, got, want)
			}
		}
	}
}

// A Weibull distribution of shape 1 is exponential, however fast the transform turns.
func TestWeibullTransformAtHighFrequencies(t *testing.T) {
	for _, v := range []complex128{30i, 0.01 + 1e4i} {
		if got := (Named{Weibull, 1, 1}).Transform(v); !(cmplx.Abs(got-1/(1+v)) < 1e-13) {
			t.Errorf("at %v: got %v, want %v", v, got, 1/(1+v))
		}
	}
}

func TestQuantilesAndDraws(t *testing.T) {
	const draws, chance = 20000, 0.2
	rng := rand.New(rand.NewPCG(1, 2))
	for _, d := range distributions {
		x, above := d.Beyond(chance), 0.0
		for range draws {
			if d.Draw(rng) > x {
				above++
			}
		}
		if !near(d.Survival(x), chance, 1e-9) || !near(d.CDF(x), 1-chance, 1e-9) || !near(above/draws, chance, 0.07) {
			t.Errorf("%v: %v is exceeded with the chance %v, and in %v draws", d, x, d.Survival(x), above)
		}
	}
}

// An exponential variable has no memory, and a Weibull variable of shape 1/2 is its square.
func TestTails(t *testing.T) {
	const chance = 1e-6
	x := -math.Log(chance)
	square := x*x + 2*x + 2
	for _, got := range []float64{(Named{Exponential, 1, 0}).TailMoment(2, chance), (Named{Weibull, 1, 0.5}).TailMoment(1, chance)} {
		if !near(got, square, 1e-9) {
			t.Errorf("got %v, want %v", got, square)
		}
	}
	for _, d := range []Named{{Exponential, 1, 0}, {Erlang, 1, 50}, {Weibull, 1, 0.1}, {Weibull, 1, 9}} {
		for _, k := range []int{0, 1, 8} {
			q := d.Survival(d.Reach(k))
			if share := q * d.TailMoment(k, q) / d.Moment(k, 1); !(share < 1e-15) {
				t.Errorf("%v: %g of moment %d lies beyond the reach", d, share, k)
			}
		}
	}
}

// Two exponentials of one rate add up to an Erlang variable.
func TestSums(t *testing.T) {
	sum, erlang := Sum{{Exponential, 2, 0}, {Exponential, 2, 0}}, Named{Erlang, 2, 2}
	for k, got := range sum.Moments(5, 3) {
		if !near(got, erlang.Moment(k, 3), 1e-13) {
			t.Errorf("moment %d is %v, want %v", k, got, erlang.Moment(k, 3))
		}
	}
	if got := sum.Plus(1).Transform(1i); !(cmplx.Abs(got-erlang.Transform(1i)*cmplx.Exp(-1i)) < 1e-15) {
		t.Errorf("with a fixed amount added, the transform is %v", got)
	}
	var table Table
	if table.Number(nil) != 0 || table.Number(sum) != 1 || table.Number(Sum{erlang}) != 2 || table.Number(sum) != 1 {
		t.Errorf("the table has numbered %v", table.Sums())
	}
}

func TestImpossibleParameters(t *testing.T) {
	for name, args := range map[string][]float64{
		Dirac: {-1}, Exponential: {math.NaN()}, Erlang: {1, 1.5}, Uniform: {2, 2}, Weibull: {1}, "normal": {0, 1},
	} {
		if d, err := New(name, args...); err == nil {
			t.Errorf("%v was accepted", d)
		}
	}
}
