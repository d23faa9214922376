package linear

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// An iterate is an approximate solution, kept as high + low. On a stiff chain
// the differences between neighbours matter to more digits than one float has.
type iterate struct {
	high, low []float64
	// residual is b - Ax as computed, and rounding bounds its error.
	residual, rounding []float64
}

func newIterate(n int) *iterate {
	return &iterate{make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)}
}

func (x *iterate) add(correction []float64) {
	for i, c := range correction {
		x.high[i], x.low[i] = exact.TwoSum(x.high[i], x.low[i]+c)
	}
}

// measure sets the residual and its rounding bound.
func (s *System) measure(x *iterate, b []float64) {
	for i := range x.high {
		high, low := x.high[i], x.low[i]
		sum, size := b[i]-s.leak[i]*(high+low), b[i]+s.leak[i]*math.Abs(high)
		for _, half := range s.halves() {
			to, rate := half.row(i)
			for e, j := range to {
				first, second := x.high[j]-high, x.low[j]-low
				sum += rate[e] * (first + second)
				size += rate[e] * (math.Abs(first) + math.Abs(second))
			}
		}
		x.residual[i], x.rounding[i] = sum, 2*s.delta*size+safe.Underflow
	}
}

// refine corrects x until judge, which sees every iterate and returns its scaled residual, is content.
func (s *System) refine(x *iterate, b []float64, singular bool, judge func() float64) error {
	if s.krylov == nil {
		const bytesPerState, bytesPerRate = 160, 12
		bytes := bytesPerState*float64(s.size()) + bytesPerRate*float64(len(s.lower.to)+len(s.upper.to))
		if err := s.job.Reserve(bytes, "solving the linear system", "use a smaller model"); err != nil {
			return err
		}
		s.krylov = newKrylov(s, singular)
	}
	_, err := refine(func() float64 {
		s.measure(x, b)
		return judge()
	}, func(reduction float64) error {
		correction, err := s.krylov.solve(x.residual, reduction)
		x.add(correction)
		return err
	})
	return err
}

// iterateGain uses the fact that, for any h, the gain lies between the least
// and the greatest entry of f + Qh.
func (s *System) iterateGain(f []float64, tolerance float64) (interval.Interval, error) {
	h, gain := newIterate(s.size()), interval.Between(0, math.Inf(1))
	err := s.refine(h, f, true, func() float64 {
		least, most := math.Inf(1), math.Inf(-1)
		for i, r := range h.residual {
			least, most = min(least, r-h.rounding[i]), max(most, r+h.rounding[i])
		}
		gain = interval.Narrow(gain, interval.Widen(interval.Between(least, most), safe.Underflow, safe.Underflow))
		for i := range h.residual {
			h.residual[i] -= gain.Value
		}
		return (most - least) / (2 * tolerance * max(1, gain.Lower))
	})
	return gain, err
}

// boundJumps finds a vector y with Ay ≥ exit, so that y is at least the
// expected number of jumps before leaving. It leaves s.jumps nil if it cannot.
func (s *System) boundJumps(exit []float64) error {
	const (
		roughly = 0.9
		headway = 1e3 // a round that gains less is not worth its start
	)
	y := newIterate(s.size())
	return s.refine(y, exit, false, func() float64 {
		shortfall, scaled := 0.0, 0.0
		for i, r := range y.residual {
			shortfall, scaled = max(shortfall, (r+y.rounding[i])/exit[i]), max(scaled, math.Abs(r)/exit[i])
		}
		if shortfall < roughly {
			s.jumps = slices.Clone(y.high)
			for i := range s.jumps {
				s.jumps[i] *= safe.Margin / (1 - shortfall)
			}
			return 0
		}
		return max(scaled, shortfall) * headway
	})
}

// iterate narrows the intervals. If no residual exceeds κ times its state's exit
// rate, no error exceeds κ times the expected number of jumps.
func (s *System) iterate(result []interval.Interval, b []float64, tolerance float64) error {
	exit := make([]float64, s.size())
	for i := range exit {
		exit[i] = s.exit(i)
	}
	if s.jumps == nil {
		if err := s.boundJumps(exit); s.jumps == nil {
			return err
		}
	}
	x := newIterate(s.size())
	return s.refine(x, b, false, func() float64 {
		kappa, scaled := 0.0, 0.0
		for i, r := range x.residual {
			kappa = max(kappa, (math.Abs(r)+x.rounding[i])/exit[i])
		}
		for i, value := range x.high {
			err := kappa * s.jumps[i]
			result[i] = interval.Narrow(result[i], interval.Around(value, err+math.Abs(x.low[i])))
			// The margin is for the low part, and for rounding outward.
			scaled = max(scaled, safe.WideMargin*err/(tolerance*max(1, value)))
		}
		return scaled
	})
}
