package fourier

import (
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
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

func (p *inversion) newSeries() *series {
	s := &series{errors: make([]float64, len(p.points))}
	for range p.points {
		s.sums = append(s.sums, make([]float64, len(p.focus)))
	}
	return s
}

// Solve returns the chances by point and focus state. With a positive patience
// it gives up, with cost.ErrSlow, on nodes that take so many times as long as predicted.
func (p *inversion) Solve(patience float64) ([][]interval.Interval, error) {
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
func (p *inversion) scale(sum interval.Interval, k int, state int32) interval.Interval {
	exponent, err := p.exponent(p.tilt, k)
	factor := interval.Stretch(interval.Point(p.v[state]*math.Exp(exponent)), math.Expm1(2*err))
	chance := interval.Mul(interval.Widen(factor, 0, safe.Underflow), sum)
	return interval.Clamp(interval.Widen(chance, p.aliasing, 0), 0, 1)
}

// coefficient is that of exp(iωz) in the periodic function that is exp(-|θ|z) from 0 to the width.
func (p *inversion) coefficient(omega float64) complex128 {
	decay := complex(math.Abs(p.theta), omega)
	kept := complex(-math.Expm1(-real(decay)*p.width)/p.width, 0)
	lattice := complex(exact.Float(p.lattice), 0)
	if lattice == 0 {
		return kept / decay
	}
	// This is 1 - exp(-x), in a form that cancels nothing for a small x.
	x := decay * lattice
	if real(x) > 1 {
		return kept * lattice / (1 - cmplx.Exp(-x))
	}
	return kept * lattice / (2 * cmplx.Exp(-x/2) * cmplx.Sinh(x/2))
}

// The roundings in one term of the series. Summing adds one for each node.
const (
	// startUlps is for the division of the goal by v, on values of at most 1.
	startUlps = 2
	// coefficientUlps is for two exponentials and a sinh of up to 8 each, and a quotient and three products of complex numbers.
	coefficientUlps = 64
	// ulpsPerRadian is the relative error of an angle: π, the width, a product and a quotient
	// for the frequency, then the offset and a product, and as much for the matrix as for the phase.
	ulpsPerRadian = 8
)

// addBatch adds the terms of kernel.Lanes frequencies and of their negatives.
func (p *inversion) addBatch(s *series, batch int, patience float64) error {
	var omegas [kernel.Lanes]float64
	var weights [kernel.Lanes]complex128
	for lane := range omegas {
		node := batch*kernel.Lanes + lane
		omega := 2 * math.Pi * float64(node) / p.width
		weights[lane] = p.coefficient(omega) * complex(float64(min(node+1, 2)), 0)
		omegas[lane] = math.Copysign(omega, p.theta) // z is Y - r above, and r - Y below
	}
	found, err := p.evolve(p.problem(omegas, weights), math.Abs(omegas[kernel.Lanes-1]), patience)
	if err != nil {
		return err
	}
	for k, at := range p.points {
		time, _ := slices.BinarySearch(p.times, at.Time)
		for lane, weight := range weights {
			angle := -omegas[lane] * p.offsets[k]
			turned, largest := weight*cmplx.Rect(1, angle), 0.0
			for i := range p.focus {
				value := kernel.Lane(found[time].Values[i*kernel.BlockWidth:], lane)
				s.sums[k][i] += real(turned * value)
				largest = max(largest, cmplx.Abs(value))
			}
			relative := coefficientUlps + ulpsPerRadian*math.Abs(angle) + float64(p.Nodes)
			rounding := interval.Unit * (startUlps + largest*relative)
			s.errors[k] += safe.Margin * cmplx.Abs(weight) * (found[time].Error + rounding)
		}
	}
	return nil
}

// problem asks for the transform at some frequencies, at every time. Nodes with
// small weights get a larger error, so that each batch adds about as much.
func (p *inversion) problem(omegas [kernel.Lanes]float64, weights [kernel.Lanes]complex128) *implicit.Exponential {
	weight := 0.0
	for _, own := range weights {
		weight += cmplx.Abs(own)
	}
	batches := float64(p.Nodes+1) / kernel.Lanes
	tolerance := p.tolerance * max(1, 1/(weight*batches))
	problem := &implicit.Exponential{System: p.turned(omegas), Times: p.times, Truncation: tolerance, Rounding: 4 * tolerance}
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
	return problem
}
