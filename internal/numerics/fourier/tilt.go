package fourier

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// A tilt weighs each path by exp(θY - λt)·v(last state)/v(first state), where Y
// is the centred reward. With v chosen so that the weights sum to at most 1,
// that is the distribution of another chain (Doob's transform).
type tilt struct {
	*model
	theta, lambda float64
	// v is at least 1.
	v []float64
	// factor is at least E[exp(θι)] for each kind of impulse.
	factor []float64
	// The other chain's rates, and the rate at which it ends, give or take rowError.
	rate, leak, rowError []float64
}

// tilted returns nil unless it can show that E[exp(θY)] grows more slowly than exp(λt).
// If weighted, v is made large in unlikely states.
func (m *model) tilted(theta, lambda, horizon float64, weighted bool) *tilt {
	t := &tilt{model: m, theta: theta, lambda: lambda, factor: []float64{1}, rate: slices.Clone(m.Rate)}
	for _, impulse := range m.impulses[1:] {
		value, relative := generating(impulse, complex(theta, 0))
		if math.IsInf(relative, 1) || -theta*impulse.Mean() > greatestExponent {
			return nil
		}
		t.factor = append(t.factor, real(value)*(1+2*relative))
	}
	n := m.Len()
	t.leak, t.rowError = make([]float64, n), make([]float64, n)
	least, right := make([]float64, n), make([]float64, n)
	for s := range n {
		earning := theta * m.centred[s]
		leak := lambda + m.dead[s] - earning
		sizes := math.Abs(lambda) + m.dead[s] + math.Abs(earning)
		for e := m.Start[s]; e < m.Start[s+1]; e++ {
			lost := m.Rate[e] * (1 - t.factor[m.kind[e]])
			leak += lost
			sizes += math.Abs(lost)
			t.rate[e] *= t.factor[m.kind[e]]
		}
		t.leak[s], t.rowError[s] = leak, 2*m.delta*sizes
		least[s] = leak - t.rowError[s]
		// This right-hand side keeps v from falling below 1, and so keeps its range small.
		right[s] = max(leak, 0) + 1/horizon
	}
	g := m.generator(t.rate, least)
	t.v = implicit.Supersolution(g, right)
	if t.v == nil {
		return nil
	}
	if weighted {
		t.weigh(g, right)
	}
	// A power of two scales v exactly.
	_, exponent := math.Frexp(slices.Min(t.v))
	for s := range t.v {
		t.v[s] = math.Ldexp(t.v[s], 1-exponent)
	}
	t.transform()
	return t
}

// weigh raises v in each state in inverse proportion to the time spent there, which
// at most doubles it at the focus. Errors count relative to v, so the nodes then
// need not follow the quick turning in unlikely states so closely.
func (t *tilt) weigh(g *implicit.Generator, right []float64) {
	const mostGain = 1e10 // keeps the rounding in one state from swamping its neighbours
	share := slices.Min(chain.Pick(t.v, t.focus)) / float64(t.Len())
	for s, time := range implicit.Occupancy(g, t.focus) {
		if time > 0 {
			right[s] += min(share/time, mostGain*right[s])
		}
	}
	if v := implicit.Supersolution(g, right); v != nil {
		t.v = v
	}
}

// transform turns the rates and leaks into those of the other chain.
func (t *tilt) transform() {
	for s, own := range t.v {
		for e := t.Start[s]; e < t.Start[s+1]; e++ {
			next := t.v[t.To[e]]
			gained := t.rate[e] * (next - own) / own
			t.leak[s] -= gained
			t.rowError[s] += 2 * t.delta * math.Abs(gained)
			t.rate[e] *= next / own
		}
		t.rowError[s] += t.delta * math.Abs(t.leak[s])
	}
}

// highest is the largest v of a focus state.
func (t *tilt) highest() float64 { return chain.Largest(chain.Pick(t.v, t.focus)) }

// majorant is the other chain, with leaks that are surely not too large.
func (t *tilt) majorant() *implicit.Generator {
	leak := make([]float64, t.Len())
	for s := range leak {
		leak[s] = max(t.leak[s]-t.rowError[s], 0)
	}
	return t.generator(t.rate, leak)
}

// turned returns the matrices whose exponentials give the other chain's E[exp(iωY)], one in each lane.
func (t *tilt) turned(omegas [kernel.Lanes]float64) *implicit.Complex {
	c := &implicit.Complex{
		Majorant: t.majorant(), Delta: 2 * t.delta, RowError: make([]float64, t.Len()),
		Rate: make([]float64, len(t.To)*kernel.BlockWidth), Leak: make([]float64, t.Len()*kernel.BlockWidth),
	}
	for lane, omega := range omegas {
		phases, errors := []complex128{1}, []float64{0}
		for kind := 1; kind < len(t.impulses); kind++ {
			value, relative := generating(t.impulses[kind], complex(t.theta, omega))
			phases = append(phases, value/complex(t.factor[kind], 0))
			const dividing = 4 * interval.Unit // by the factor, and the product with a rate, in each of two parts
			errors = append(errors, relative+dividing)
		}
		for s, rowError := range t.rowError {
			turning := omega * t.centred[s]
			leak, sizes := complex(t.leak[s], -turning), math.Abs(t.leak[s])+math.Abs(turning)
			for e := int(t.Start[s]); e < int(t.Start[s+1]); e++ {
				rate, phase := complex(t.rate[e], 0), phases[t.kind[e]]
				kernel.SetLane(c.Rate[e*kernel.BlockWidth:], lane, rate*phase)
				lost := rate * (1 - phase)
				leak += lost
				sizes += math.Abs(real(lost)) + math.Abs(imag(lost))
				rowError += t.rate[e] * errors[t.kind[e]]
			}
			kernel.SetLane(c.Leak[s*kernel.BlockWidth:], lane, leak)
			c.RowError[s] = max(c.RowError[s], rowError+t.delta*sizes)
		}
	}
	return c
}
