package sericola

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// An expansion says which of Sericola's coefficients some points need. Bernstein
// and Rays differ only in the expansions that they ask for.
type expansion struct {
	job *job.Job
	*joint.Knots
	unfolding *unfold.Unfolding
	watched   unfold.Watched
	// mirrored reverses the order of the rates, making the last span the first.
	mirrored bool
	// rising says that the probability is 0 before the first span and g after the last.
	rising bool
	// A state's row is uniformized at the rate alpha + beta·distance, where distance
	// is that of its reward rate from the first.
	alpha, beta float64

	// clocks holds the Poisson weights that the polynomials refer to.
	clocks []*poisson.Weights
	// needs lists, for each level, the polynomials that some point evaluates.
	needs [][]polynomial
	// cut is the last coefficient needed on each level. While the step is
	// beyond it, only the first span is computed.
	cut   []int
	steps int
}

// A polynomial gives the probability on one clock, for budgets in one span.
type polynomial struct{ clock, span int }

// require notes that a level's polynomial will be evaluated. Binomial gives the weights of its coefficients.
func (x *expansion) require(level int, need polynomial, binomial func() *poisson.Weights) {
	for len(x.cut) <= level {
		x.cut, x.needs = append(x.cut, 0), append(x.needs, nil)
	}
	if !slices.Contains(x.needs[level], need) {
		x.needs[level] = append(x.needs[level], need)
	}
	degree := x.clocks[need.clock].Last()
	x.steps = max(x.steps, degree)
	switch {
	case x.spanIndex(need.span) > 0:
		x.cut[level] = math.MaxInt
	case x.cut[level] < degree:
		x.cut[level] = max(x.cut[level], binomial().Last())
	}
}

// close ends the requirements. A level needs as many coefficients as the later ones, which read it.
func (x *expansion) close() {
	later := 0
	for level := len(x.cut) - 1; level >= 0; level-- {
		later = max(later, min(x.cut[level], x.steps))
		x.cut[level] = later
	}
}

// spanIndex counts a span from 0 in the expansion's direction.
func (x *expansion) spanIndex(span int) int {
	if x.mirrored {
		return x.Spans() - span
	}
	return span - 1
}

// binomial returns the weights of a polynomial's coefficients for a budget in its span.
func (x *expansion) binomial(b *joint.Budget, of polynomial, tail float64) *poisson.Weights {
	near, far := of.span-1, of.span
	if x.mirrored {
		near, far = far, near
	}
	success, failure := b.Split(near, far)
	if x.beta > 0 {
		success /= x.speedOf(near)
		failure /= x.speedOf(far)
		success, failure = success/(success+failure), failure/(success+failure)
	}
	return poisson.Binomial(x.clocks[of.clock].Last(), success, failure, tail)
}

// first is the class at which the expansion starts.
func (x *expansion) first() int {
	if x.mirrored {
		return x.Spans()
	}
	return 0
}

// distanceOf is that of a class's reward rate from the first. The class counts from the least rate.
func (x *expansion) distanceOf(class int) float64 {
	rates := x.Earned(1)
	return math.Abs(exact.Gap(rates[class], rates[x.first()], exact.Wide{}))
}

func (x *expansion) speedOf(class int) float64 { return x.alpha + x.beta*x.distanceOf(class) }

// watches reports whether a focus state has a row on a level.
func (x *expansion) watches(level int) bool { return x.watched.First[level] < x.watched.First[level+1] }

const (
	// clockSpread is the number of standard deviations that a clock's weights cover.
	clockSpread = 20
	scanBytes   = 350 // one kernel.Scan
)

// cost predicts the time and memory of the recursion.
func (x *expansion) cost() (seconds, bytes float64) {
	u, spans, steps := x.unfolding, float64(x.Spans()), float64(x.steps)
	const withoutVectors = 2.4
	perEntry := cost.Vector(cost.RecursionEntry, withoutVectors)
	talliedSteps := min(steps, clockSpread*math.Sqrt(steps))
	for l, cut := range x.cut {
		rows := float64(u.First[l+1] - u.First[l])
		entries := float64(u.Rows.Start[u.First[l+1]]-u.Rows.Start[u.First[l]]) + rows
		tallies := float64(len(x.needs[l])) * float64(x.watched.First[l+1]-x.watched.First[l])
		width := float64(kernel.Padded(cut + 1))

		// Up to the cut every span grows by a coefficient a step. After it one span is left, at full width.
		early, late := spans*float64(cut), steps-float64(cut)
		coefficients := early*width/2 + late*width
		perCoefficient := perEntry * entries
		if spans > 1 {
			perCoefficient += cost.RecursionScan * rows
		}
		seconds += (early + late) * rows * cost.RecursionRow
		seconds += coefficients * perCoefficient
		seconds += tallies * talliedSteps * width * cost.RecursionTally

		const floatBytes, entryBytes = 8, 12
		bytes += floatBytes*width*(2*spans*rows+tallies) + entryBytes*entries
	}
	bytes += scanBytes * spans * spans
	// The recursion's offsets have 32 bits.
	if bytes > 16*math.MaxInt32*max(spans, 1) {
		bytes = math.Inf(1)
	}
	return seconds / float64(x.job.Workers()), bytes
}
