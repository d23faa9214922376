// Package distribution holds the distributions of random impulses, delays and amounts of work.
package distribution

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// The families, with their parameters A and B.
const (
	Dirac       = "dirac"       // value
	Exponential = "exponential" // rate
	Erlang      = "erlang"      // rate, phases
	Uniform     = "uniform"     // from, to
	Weibull     = "weibull"     // scale, shape
	Lognormal   = "lognormal"   // the mean and the deviation of the logarithm
)

// Families lists them for a message.
const Families = "dirac, exponential, erlang, uniform, weibull or lognormal"

var usage = map[string]string{
	Dirac:       "dirac(x) needs x ≥ 0",
	Exponential: "exponential(rate) needs rate > 0",
	Erlang:      "erlang(rate, k) needs rate > 0 and a whole k from 1 to 10000",
	Uniform:     "uniform(a, b) needs 0 ≤ a < b",
	Weibull:     "weibull(scale, shape) needs scale > 0 and shape from 0.05 to 1000",
	Lognormal:   "lognormal(mu, sigma) needs mu from -500 to 500 and sigma from 0.001 to 5",
}

// A Named is a distribution on the non-negative numbers.
type Named struct {
	Name string
	A, B float64
}

// Known reports whether name is a family of distributions.
func Known(name string) bool { return usage[name] != "" }

// New checks the parameters of a distribution.
func New(name string, args ...float64) (Named, error) {
	d, want := Named{Name: name}, 2
	if name == Dirac || name == Exponential {
		want = 1
	}
	if Known(name) && len(args) != want {
		return d, fmt.Errorf("%s takes %d parameters, not %d: %s", name, want, len(args), usage[name])
	}
	args = append(args[:len(args):len(args)], 0, 0)
	d.A, d.B = args[0], args[1]
	return d, d.Check()
}

// Check reports impossible parameters.
func (d Named) Check() error {
	var valid bool
	switch d.Name {
	case Dirac:
		valid = d.A >= 0
	case Exponential:
		valid = d.A > 0
	case Erlang:
		valid = d.A > 0 && 1 <= d.B && d.B <= 1e4 && d.B == math.Trunc(d.B)
	case Uniform:
		valid = 0 <= d.A && d.A < d.B
	case Weibull:
		valid = d.A > 0 && 0.05 <= d.B && d.B <= 1000
	case Lognormal:
		valid = math.Abs(d.A) <= 500 && 0.001 <= d.B && d.B <= 5
	default:
		return fmt.Errorf("unknown distribution %s; use %s", d.Name, Families)
	}
	if !valid || math.IsInf(d.A+d.B, 0) {
		return fmt.Errorf("%s is impossible: %s", d, usage[d.Name])
	}
	return nil
}

func (d Named) String() string {
	text := d.Name + "(" + strconv.FormatFloat(d.A, 'g', -1, 64)
	if d.Name != Dirac && d.Name != Exponential {
		text += ", " + strconv.FormatFloat(d.B, 'g', -1, 64)
	}
	return text + ")"
}

// Phases is the number of exponential phases of an exponential or Erlang distribution, else 0.
func (d Named) Phases() int {
	switch d.Name {
	case Exponential:
		return 1
	case Erlang:
		return int(d.B)
	}
	return 0
}

// MomentError bounds the relative error of moment k, divided by k.
const MomentError = 1e-13

// Moment returns E[(X/unit)^k].
func (d Named) Moment(k int, unit float64) float64 {
	order := float64(k)
	switch d.Name {
	case Dirac:
		return math.Pow(d.A/unit, order)
	case Uniform:
		sum := 0.0
		for i := range k + 1 {
			sum += math.Pow(d.A/unit, float64(i)) * math.Pow(d.B/unit, float64(k-i))
		}
		return sum / (order + 1)
	case Weibull:
		gamma, _ := math.Lgamma(1 + order/d.B)
		return math.Exp(gamma + order*math.Log(d.A/unit))
	case Lognormal:
		return math.Pow(math.Exp(d.A)/unit*math.Exp(order*d.B*d.B/2), order)
	}
	product := 1.0
	for i := range k {
		product *= float64(d.Phases()+i) / (d.A * unit)
	}
	return product
}

// Mean returns E[X].
func (d Named) Mean() float64 { return d.Moment(1, 1) }

// Draw returns a random value.
func (d Named) Draw(rng *rand.Rand) float64 {
	switch d.Name {
	case Dirac:
		return d.A
	case Exponential:
		return rng.ExpFloat64() / d.A
	case Uniform:
		return d.A + (d.B-d.A)*rng.Float64()
	case Weibull:
		return d.A * math.Pow(rng.ExpFloat64(), 1/d.B)
	case Lognormal:
		return math.Exp(d.A + d.B*rng.NormFloat64())
	}
	return distuv.Gamma{Alpha: d.B, Beta: d.A, Src: rng}.Rand()
}

// Survival returns Pr{X > x}.
func (d Named) Survival(x float64) float64 {
	switch d.Name {
	case Dirac:
		if x < d.A {
			return 1
		}
		return 0
	case Uniform:
		return distuv.Uniform{Min: d.A, Max: d.B}.Survival(x)
	case Weibull:
		return distuv.Weibull{Lambda: d.A, K: d.B}.Survival(x)
	case Lognormal:
		return normalTail(d.standard(x))
	}
	return distuv.Gamma{Alpha: float64(d.Phases()), Beta: d.A}.Survival(x)
}

// CDF returns Pr{X ≤ x}. For a Weibull or lognormal distribution it keeps the digits of a tiny chance.
func (d Named) CDF(x float64) float64 {
	switch d.Name {
	case Weibull:
		return -math.Expm1(-math.Pow(x/d.A, d.B))
	case Lognormal:
		return normalTail(-d.standard(x))
	}
	return 1 - d.Survival(x)
}

// Most returns the least number that X cannot exceed, which may be infinite.
func (d Named) Most() float64 {
	if d.Name == Dirac || d.Name == Uniform {
		return d.Beyond(0)
	}
	return math.Inf(1)
}

// Beyond returns the x that X exceeds with probability q.
func (d Named) Beyond(q float64) float64 {
	switch d.Name {
	case Dirac:
		return d.A
	case Uniform:
		return d.B - q*(d.B-d.A)
	case Weibull:
		return d.A * math.Pow(-math.Log(q), 1/d.B)
	case Lognormal:
		return math.Exp(d.A - d.B*distuv.UnitNormal.Quantile(q))
	}
	low, high := 0.0, d.Mean()
	for d.Survival(high) > q {
		high *= 2
	}
	for range 100 { // enough halvings for a tiny x to get all its digits
		middle := (low + high) / 2
		if d.Survival(middle) > q {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// Weight returns how heavy the tail of X^k is: far out, X^k grows as this power of -ln Pr{X > x}.
func (d Named) Weight(k int) float64 {
	switch d.Name {
	case Dirac, Uniform:
		return 0
	case Weibull:
		return float64(k) / d.B
	case Lognormal: // it grows faster than any power, so this is the power where moment k has its weight
		return math.Pow(float64(k)*d.B+1, 2) / 2
	}
	return float64(k)
}

// Reach returns an x beyond which lies less than 1e-15 of the moments up to order k.
func (d Named) Reach(k int) float64 {
	// In z = -ln Pr{X > x}, moment k is an integral of z^w·exp(-z), which peaks at w with a width of √w.
	const beyondPeak, widths, underflow = 37, 9, 700
	w := d.Weight(k)
	return d.Beyond(math.Exp(-min(w+widths*math.Sqrt(w)+beyondPeak, underflow)))
}

// TailMoment returns E[X^k] given that X is among its largest values, which have the chance q.
// For a bounded distribution it returns the most that X^k can be.
func (d Named) TailMoment(k int, q float64) float64 {
	var share float64
	switch d.Name {
	case Dirac, Uniform:
		return math.Pow(d.Most(), float64(k))
	case Weibull:
		share = mathext.GammaIncRegComp(1+d.Weight(k), -math.Log(q))
	case Lognormal:
		share = normalTail(-distuv.UnitNormal.Quantile(q) - float64(k)*d.B)
	default:
		share = mathext.GammaIncRegComp(float64(d.Phases()+k), d.A*d.Beyond(q))
	}
	return d.Moment(k, 1) * share / q
}

// Grain is the width of the narrowest smooth feature of the density. It is
// infinite for a distribution that has only jumps and kinks, and 0 for one whose
// distribution starts too steeply to be extrapolated.
func (d Named) Grain() float64 {
	// Extrapolating x^shape from twice as far multiplies the error by 2^shape, which shows it from 1.5 on.
	const steepest = 0.6
	switch {
	case d.Name == Dirac || d.Name == Uniform:
		return math.Inf(1)
	case d.Name == Lognormal: // the width of the peak
		return math.Exp(d.A-d.B*d.B) * min(d.B, 1)
	case d.Name != Weibull:
		return math.Sqrt(float64(d.Phases())) / d.A
	case d.B < steepest:
		return 0
	}
	return d.A / max(d.B, 1)
}
