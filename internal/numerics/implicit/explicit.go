package implicit

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// An explicit advances a complex series' start by uniformization, with P = I + A/Λ.
// Early on, the vector still turns quickly in states with unusual reward rates.
// Following that takes implicit steps about ten solves a radian, and this far less.
type explicit struct {
	*complexSeries
	rate float64
	step *uniformize.Complex
	// defect is the error of a product, as a share of the vector's norm.
	defect float64

	now, next []float64
	// mean is the Poisson mean of a piece. P may enlarge a vector, so pieces must be short enough.
	mean float64
}

const (
	firstMean, longestMean = 64, 4096
	// A piece whose vectors grow by more than tallHump is halved, and one below lowHump is doubled.
	lowHump, tallHump = 2, 8
)

func newExplicit(s *complexSeries) *explicit {
	x := &explicit{complexSeries: s, rate: s.fastest(), mean: firstMean, step: uniformize.NewComplex(s.Len())}
	x.defect = residualRounding(s.Delta) + slices.Max(s.RowError)/x.rate
	for i, state := range s.state {
		exit := kernel.Row(kernel.RowOf(s.Leak, int(state)))
		for e := s.moves.Start[i]; e < s.moves.Start[i+1]; e++ {
			rate := kernel.RowOf(s.Rate, int(s.origin[e]))
			addRow(exit[:], rate)
			x.addMove(s.moves.Columns[e], rate)
		}
		for k := range exit {
			exit[k] /= -x.rate
		}
		for lane := range kernel.Lanes {
			exit[lane]++
		}
		x.step.EndRow(&exit)
	}
	x.now, x.next = kernel.NewBlock(x.step.Rows()), kernel.NewBlock(x.step.Rows())
	return x
}

func (x *explicit) addMove(target int32, rate []float64) {
	plain := true
	for lane := range kernel.Lanes {
		plain = plain && kernel.Lane(rate, lane) == complex(rate[0], 0)
	}
	if plain {
		x.step.Add(target, rate[0]/x.rate)
	} else {
		x.step.Add(x.step.Copy(target, rate), 1/x.rate)
	}
}

// piece advances the start by at most some time, and returns the time taken and the error.
// It takes no time if the piece was too long. Its length is a multiple of grain.
func (x *explicit) piece(most, grain, truncation float64) (length, err float64) {
	length = grain * math.Ceil(min(x.mean/x.rate, most)/grain)
	weights := poisson.New(x.rate*length, truncation/(2*tallHump*tallHump))
	first := x.restart() + safe.LeastNorm
	copy(x.now, x.x)
	for i, start := range x.x {
		x.sum[i] = weights.At(0) * start
	}
	// beyond is at least the chance of more jumps than were taken, and sizes is Σ ψ(n)·‖vₙ‖.
	beyond, sizes := 1+2*weights.Error, weights.At(0)*first
	norm, highest, defects := first, first, 0.0
	for n := 1; n <= weights.Last(); n++ {
		beyond -= weights.At(n - 1)
		defects += (beyond + weights.Tail) * (x.defect*norm + safe.FloorInResidual)
		norm = x.step.Step(x.next, x.sum, x.now, weights.At(n))
		x.now, x.next = x.next, x.now
		sizes, highest = sizes+weights.At(n)*norm, max(highest, norm)
		if highest > tallHump*tallHump*first {
			x.mean = x.rate * length / 2
			return 0, 0
		}
	}
	if hump := sizes / first; hump > tallHump {
		x.mean /= 2
	} else if highest < lowHump*first {
		x.mean = min(2*x.mean, longestMean)
	}
	x.start, x.sum = x.sum, x.start
	// The tail counts for the terms left out, for the scaling of the rest, and for the residual at the end.
	const tailUses = 4
	return length, safe.Margin * (defects + weights.Error*sizes + tailUses*weights.Tail*highest)
}

// goExplicitly advances by about half the time so far, but not beyond a limit. It
// reports whether it did. It does not, once rounding has used up its allowance.
func (e *evolution) goExplicitly(j *job.Job, limit float64) bool {
	grain := stride * e.leastGamma // times stay multiples of it, and so add up exactly
	target := min(max(1.5*e.now, 2*stride*e.leastUseful), limit-grain)
	start := e.now
	for e.now < target && e.err < e.Rounding+e.Truncation && j.Context.Err() == nil {
		truncation := e.Truncation * min(e.explicit.mean/e.explicit.rate/target, 1) / 16
		length, err := e.explicit.piece(target-e.now, grain, truncation)
		e.now, e.err = e.now+length, e.err+err
		if e.series.restart() <= e.Truncation {
			break
		}
	}
	e.spent += (e.now - start) * e.explicit.explicitSeconds()
	return e.now > start
}
