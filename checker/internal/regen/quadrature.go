package regen

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
)

// A Weibull or lognormal delay has no kernel in closed form. Its density is integrated by
// Gauss's rule, on panels that resolve the density itself, the decay of the
// subordinated chain, and the oscillation of the transform. Each limit below
// keeps its part of the error under quadratureError.
const (
	quadratureError = 1e-12
	// gaussPoints is the order of the rule on each panel.
	gaussPoints = 12
	// radiansPerPanel limits the oscillation.
	radiansPerPanel = 10
	// peakShare limits the width of a panel at x to peakShare·x/shape.
	peakShare = 2
	// The first panel, where the density may be infinite, is one point at its mean. It is
	// this share of the quickest change, or else has a negligible chance.
	headShare        = 1e-6
	negligibleChance = 1e-14
)

// gaussNodes and gaussWeights are for the range from 0 to 1.
var gaussNodes, gaussWeights = func() (nodes, weights []float64) {
	nodes, weights = make([]float64, gaussPoints), make([]float64, gaussPoints)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	return nodes, weights
}()

// A resolution says what a kernel must get right.
type resolution struct {
	// A delay beyond horizon may as well never end. Degree is the highest moment that matters.
	horizon float64
	degree  int
	// The transform turns by frequency per unit of time, and by transient more until it has faded.
	frequency, transient, faded float64
}

// end is where the integration stops.
func (r resolution) end(delay distribution.Named) float64 {
	return min(r.horizon, delay.Reach(r.degree))
}

// nodes predicts the number of points of the rule.
func (r resolution) nodes(delay distribution.Named) float64 {
	const graded = 40 // the panels that grow from the head, or cross the peak
	end := r.end(delay)
	radians := r.frequency*end + r.transient*min(end, r.faded)
	return gaussPoints * (graded + 2*radians/radiansPerPanel)
}

// A panel is a piece of the range of a delay, with the flow to each of its points.
type panel struct {
	from, width float64
	// offsets are the distances of the points from the start.
	offsets, weights []float64
	flows            []flow
}

// cut halves the range of a delay until the rule is accurate on each piece. Speed bounds the rates of the chain.
func (r resolution) cut(delay distribution.Named, speed float64) []panel {
	shape := delay.Sharpness()
	head := headShare / (speed + r.frequency + 1/delay.Beyond(math.Exp(-1)))
	fits := func(from, width float64) bool {
		frequency := r.frequency
		if from < r.faded {
			frequency += r.transient
		}
		switch {
		case delay.CDF(from+width) < negligibleChance:
			return true
		case from == 0:
			return width <= head
		}
		return width*shape <= peakShare*from && width*frequency <= radiansPerPanel
	}
	var panels []panel
	var halve func(from, width float64)
	halve = func(from, width float64) {
		if fits(from, width) {
			panels = append(panels, newPanel(delay, from, width))
			return
		}
		halve(from, width/2)
		halve(from+width/2, width/2)
	}
	halve(0, r.end(delay))
	return panels
}

func newPanel(delay distribution.Named, from, width float64) panel {
	p := panel{from: from, width: width}
	if from == 0 {
		chance := delay.CDF(width)
		mean := delay.MeanBelow(width) / max(chance, math.SmallestNonzeroFloat64)
		p.offsets, p.weights = []float64{min(mean, width)}, []float64{chance}
		return p
	}
	for i, node := range gaussNodes {
		density := delay.Density(from + node*width)
		p.offsets, p.weights = append(p.offsets, node*width), append(p.weights, gaussWeights[i]*width*density)
	}
	return p
}

// panels returns the rule for a delay, with the parts of the flows of a up to last.
func (r resolution) panels(a series, delay distribution.Named, last int) []panel {
	// Widths differ by powers of two, so a long flow is the square of a known one.
	norm, known := a[0].Norm(), map[float64]flow{}
	var over func(length float64) flow
	over = func(length float64) flow {
		f, ok := known[length]
		switch {
		case ok:
		case norm*length > 1 && norm < math.Inf(1):
			f = over(length / 2).repeat(2)
		default:
			f = newFlow(a, length, last)
		}
		known[length] = f
		return f
	}
	panels, start := r.cut(delay, norm), over(0)
	for i := range panels {
		p := &panels[i]
		for _, offset := range p.offsets {
			p.flows = append(p.flows, start.then(over(offset)))
		}
		start = start.then(over(p.width))
	}
	return panels
}

// integratedFiring returns E[exp((A-s)·X)] as a function of s.
func integratedFiring(a series, delay distribution.Named, r resolution) func(s complex128) series {
	panels := r.panels(a, delay, exponential)
	return func(s complex128) series {
		fired := a.zero()
		var phases [gaussPoints]complex128
		for k, p := range panels {
			if k <= 1 || p.width != panels[k-1].width {
				for i, offset := range p.offsets {
					phases[i] = cmplx.Exp(-s * complex(offset, 0))
				}
			}
			start := cmplx.Exp(-s * complex(p.from, 0))
			for i, f := range p.flows {
				weight := complex(p.weights[i], 0) * start * phases[i]
				if dense.Size(weight) > dense.Negligible {
					fired.add(weight, f.parts[exponential])
				}
			}
		}
		return fired
	}
}
