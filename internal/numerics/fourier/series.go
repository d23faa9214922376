package fourier

import (
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A series is the sum of some nodes' terms, for each point and live focus state,
// with the error at each point.
type series struct {
	sums   [][]float64
	errors []float64
}

func (p *Plan) newSeries() *series {
	s := &series{errors: make([]float64, len(p.points))}
	for range p.points {
		s.sums = append(s.sums, make([]float64, len(p.focus)))
	}
	return s
}

// Solve returns the chances by point and focus state. With a positive patience
// it gives up, with implicit.ErrSlow, on nodes that take so many times as long as predicted.
func (p *Plan) Solve(patience float64) ([][]interval.Interval, error) {
	results := make([][]interval.Interval, len(p.points))
	for k := range results {
		results[k] = make([]interval.Interval, p.states)
	}
	if p.tilt == nil { // no focus state can reach the goal
		return results, nil
	}
	parts := make([]*series, p.job.Workers())
	for worker := range parts {
		parts[worker] = p.newSeries()
	}
	var done atomic.Int64
	batches := (p.Nodes + 1) / kernel.Lanes
	err := p.job.Each(batches, func(worker, batch int) error {
		if err := p.addBatch(parts[worker], batch, patience); err != nil {
			return err
		}
		return p.job.Step("fourier", float64(done.Add(1))/float64(batches))
	})
	if err != nil {
		return nil, err
	}
	for k := range p.points {
		for i, place := range p.places {
			sum := interval.Around(0, p.tail)
			for _, part := range parts {
				sum = interval.Add(sum, interval.Around(part.sums[k][i], part.errors[k]))
			}
			results[k][place] = p.scale(sum, k, p.focus[i])
		}
	}
	return results, nil
}

// scale undoes the tilt of a series at point k from a state, and allows for aliasing.
func (p *Plan) scale(sum interval.Interval, k int, state int32) interval.Interval {
	const underflow = 1e-300
	exponent, err := p.exponent(p.tilt, k)
	factor := interval.Stretch(interval.Point(p.v[state]*math.Exp(exponent)), math.Expm1(2*err))
	chance := interval.Mul(interval.Widen(factor, 0, underflow), sum)
	return interval.Clamp(interval.Widen(chance, p.aliasing, 0), 0, 1)
}

// coefficient is that of exp(iωz) in the periodic function that is exp(-|θ|z) from 0 to the width.
func (p *Plan) coefficient(omega float64) complex128 {
	decay := complex(math.Abs(p.theta), omega)
	kept := complex(-math.Expm1(-real(decay)*p.width)/p.width, 0)
	pitch := complex(exact.Float(p.pitch), 0)
	if pitch == 0 {
		return kept / decay
	}
	// This is 1 - exp(-x), in a form that cancels nothing for a small x.
	x := decay * pitch
	if real(x) > 1 {
		return kept * pitch / (1 - cmplx.Exp(-x))
	}
	return kept * pitch / (2 * cmplx.Exp(-x/2) * cmplx.Sinh(x/2))
}

// addBatch adds the terms of kernel.Lanes frequencies and of their negatives.
func (p *Plan) addBatch(s *series, batch int, patience float64) error {
	var omegas [kernel.Lanes]float64
	var weights [kernel.Lanes]complex128
	for lane := range omegas {
		node := batch*kernel.Lanes + lane
		omega := 2 * math.Pi * float64(node) / p.width
		weights[lane] = p.coefficient(omega) * complex(float64(min(node+1, 2)), 0)
		omegas[lane] = math.Copysign(omega, p.theta) // z is Y - r above, and r - Y below
	}
	problem := p.problem(omegas, weights)
	problem.Seconds = patience * max(problem.System.Seconds(p.horizon), leastBatchSeconds)
	found, err := implicit.Evolve(p.job, problem)
	if err != nil {
		return err
	}
	for k, at := range p.points {
		time, _ := slices.BinarySearch(problem.Times, at.Time)
		for lane, weight := range weights {
			angle := -omegas[lane] * p.offsets[k]
			turned, largest := weight*cmplx.Rect(1, angle), 0.0
			for i := range p.focus {
				value := kernel.Lane(found[time].Values[i*kernel.BlockWidth:], lane)
				s.sums[k][i] += real(turned * value)
				largest = max(largest, cmplx.Abs(value))
			}
			// Rounding enters by the start, the coefficient, the angle and the sum.
			rounding := interval.Unit * (2 + largest*(64+8*math.Abs(angle)+float64(p.Nodes)))
			const ownRounding = 1.001
			s.errors[k] += ownRounding * cmplx.Abs(weight) * (found[time].Error + rounding)
		}
	}
	return nil
}

// problem asks for the transform at some frequencies, at every time. Nodes with
// small weights get a larger error, so that each batch adds about as much.
func (p *Plan) problem(omegas [kernel.Lanes]float64, weights [kernel.Lanes]complex128) *implicit.Problem {
	weight := 0.0
	for _, own := range weights {
		weight += cmplx.Abs(own)
	}
	batches := float64(p.Nodes+1) / kernel.Lanes
	tolerance := p.tolerance * max(1, 1/(weight*batches))
	problem := &implicit.Problem{System: p.turned(omegas), Truncation: tolerance, Rounding: 4 * tolerance}
	problem.Start = make([]float64, p.Len()*kernel.BlockWidth)
	for state, goal := range p.goal {
		for lane := range omegas {
			problem.Start[state*kernel.BlockWidth+lane] = goal / p.v[state]
		}
	}
	for _, state := range p.focus {
		for k := range kernel.BlockWidth {
			problem.Watch = append(problem.Watch, int(state)*kernel.BlockWidth+k)
		}
	}
	for _, at := range p.points {
		problem.Times = append(problem.Times, at.Time)
	}
	slices.Sort(problem.Times)
	problem.Times = slices.Compact(problem.Times)
	return problem
}
