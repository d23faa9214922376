package circle

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
)

// A gauge measures reward from one rate, upwards or downwards, so that no state earns less than nothing.
type gauge struct {
	origin float64
	down   bool
}

func (g gauge) signed(x *big.Rat) *big.Rat {
	if g.down {
		return x.Neg(x)
	}
	return x
}

// rate is what a reward rate counts for.
func (g gauge) rate(reward float64) float64 {
	return exact.Float(g.signed(exact.Sub(exact.Rat(reward), exact.Rat(g.origin))))
}

// left is what a reward bound leaves beyond the origin's earnings in some time.
func (g gauge) left(reward, time float64) *big.Rat {
	return g.signed(exact.Sub(exact.Rat(reward), exact.Product(g.origin, time)))
}

// A budget bounds the reward as a gauge counts it.
type budget struct {
	amount *big.Rat
	strict bool
}

// possible reports whether any path can stay within b.
func (b budget) possible() bool { return exact.Fits(new(big.Rat), b.amount, b.strict) }

// A layer is a copy of some states of the chain.
type layer struct {
	states chain.Set
	gauge
	// ends marks the absorbing states in which a path of an untimed layer succeeds. It is nil in a timed layer.
	ends chain.Set
}

// A system is the delay equation of one or two layers, without the s of the transform.
// The rows of an untimed layer hold -h·unit, where h is the chance of ending within the budget.
// Each state of a timed layer takes its h as a source, by a move to its untimed copy.
type system struct {
	implicit.Delay
	graph   implicit.Graph
	impulse []float64
	// leak is a row's rate into the states that are left out, less that of the move to its copy.
	leak []float64
	// exit is its exit rate in the chain, and timed says whether time passes in it.
	exit  []float64
	timed chain.Set
	// unit is a time of the horizon's size.
	unit float64
	// span divides every impulse that fits, or is 0. The largest budget is most, and reach is a positive float near it.
	span, most *big.Rat
	reach      float64
	// whole is the layout with the delayed moves in their own level, for the majorants.
	whole *implicit.Layout
	// focus lists the places in the question's focus of the states in Watch.
	focus []int32
}

// leastReach stands for a budget of 0, as a share of what the fastest earner gets in the unit of time.
const leastReach = 1e-30

// maxStretches keeps the columns of a layout within 32 bits, for the systems that can have so many.
const maxStretches = 1 << 22

// newSystem builds that of some layers, for some budgets. The focus is watched in the first layer.
func newSystem(q *model, layers []layer, budgets []budget, unit float64) (*system, error) {
	// A mass is a difference, and meets the span, γ and a product. A node has 8 roundings.
	const ownUlps = 12
	s := &system{unit: unit, graph: implicit.Graph{Start: []int32{0}}}
	s.Delta = q.Delta() + ownUlps*interval.Unit
	s.most = slices.MaxFunc(budgets, func(a, b budget) int { return a.amount.Cmp(b.amount) }).amount
	drops := s.divide(q.Chain)
	if s.reach/s.Span > maxStretches {
		return nil, cost.Unsuitable("the budget holds too many multiples of the impulses' common measure")
	}

	rows := make([][]int32, len(layers)+1) // by layer and state
	count := int32(0)
	for k, l := range layers {
		rows[k] = chain.Places(q.Len(), l.states.Members())
		for _, state := range l.states.Members() {
			rows[k][state], count = count, count+1
		}
	}
	for k, l := range layers {
		masses := map[float64]float64{}
		for _, rate := range q.DistinctRewards() {
			masses[rate] = l.rate(rate)
		}
		for _, state := range l.states.Members() {
			s.addRow(q, l, state, cmp.Or(q.phase[state], masses[q.RewardOf(state)]))
			s.addMoves(q.Chain, state, rows[k], drops)
			if copies := rows[k+1]; copies != nil && copies[state] >= 0 && q.phase[state] == 0 {
				s.addMove(copies[state], 1/unit, 0, 0)
				s.leak[len(s.leak)-1] -= 1 / unit
			}
			s.graph.Start = append(s.graph.Start, int32(len(s.graph.To)))
		}
	}
	if s.reach == 0 {
		s.reach = leastReach * max(unit*chain.Largest(s.Mass), chain.Largest(q.Impulse))
		if s.reach == 0 {
			s.reach = 1
		}
		s.Span = s.reach
	}
	for place, state := range q.Focus {
		if rows[0][state] >= 0 {
			s.Watch, s.focus = append(s.Watch, rows[0][state]), append(s.focus, int32(place))
		}
	}
	return s, nil
}

// divide sets the span and the reach, and returns the number of spans in each impulse that fits.
func (s *system) divide(c *chain.Chain) map[float64]int32 {
	impulses := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(c.Impulse))), func(impulse float64) bool {
		return !exact.Fits(exact.Rat(impulse), s.most, false)
	})
	s.span = new(big.Rat)
	for _, impulse := range impulses {
		s.span = exact.GCD(s.span, exact.Rat(impulse))
	}
	drops := map[float64]int32{0: 0}
	for _, impulse := range impulses {
		if impulse > 0 {
			drops[impulse] = int32(min(exact.Float(exact.Quo(exact.Rat(impulse), s.span)), maxStretches))
		}
	}
	s.reach, s.Span = exact.Float(s.most), exact.Float(s.span)
	if s.span.Sign() == 0 {
		s.Span = s.reach
	}
	return drops
}

func (s *system) addRow(q *model, l layer, state int32, mass float64) {
	source, leak := 0.0, 0.0
	switch {
	case l.ends == nil:
		source = q.Value[state]
	case l.ends[state]:
		source, leak = -1, 1/s.unit
	}
	s.Mass, s.Source, s.leak = append(s.Mass, mass), append(s.Source, source), append(s.leak, leak)
	s.exit, s.timed = append(s.exit, q.Exit(state)), append(s.timed, l.ends == nil && q.phase[state] == 0)
}

// addMoves adds the transitions of a state. One that leaves the layer, or whose impulse cannot fit, is a leak.
func (s *system) addMoves(c *chain.Chain, state int32, rows []int32, drops map[float64]int32) {
	for e := c.Start[state]; e < c.Start[state+1]; e++ {
		drop, fits := drops[c.ImpulseOf(e)]
		switch {
		case c.Idle(state, e):
		case fits && rows[c.To[e]] >= 0:
			s.addMove(rows[c.To[e]], c.Rate[e], c.ImpulseOf(e), drop)
		default:
			s.leak[len(s.leak)-1] += c.Rate[e]
		}
	}
}

func (s *system) addMove(to int32, rate, impulse float64, drop int32) {
	s.graph.To, s.graph.Drop = append(s.graph.To, to), append(s.graph.Drop, drop)
	s.Rate, s.impulse = append(s.Rate, rate), append(s.impulse, impulse)
}

// stretches is the number that the largest budget touches.
func (s *system) stretches() float64 {
	if s.span.Sign() == 0 {
		return 1
	}
	return math.Floor(s.reach/s.Span) + 1
}

// order finds the layouts, if one factorization takes at most so many seconds.
func (s *system) order(j *job.Job, seconds float64) error {
	if float64(len(s.Mass))*s.stretches() > math.MaxInt32/2 {
		return cost.ErrBeaten
	}
	s.whole = implicit.NewOrdering(implicit.Graph{Start: s.graph.Start, To: s.graph.To}).Layout(j, seconds)
	s.Layout = s.whole
	if s.whole != nil && s.span.Sign() > 0 {
		s.Layout = implicit.NewOrdering(s.graph).Layout(j, seconds)
	}
	if s.Layout == nil {
		return cost.ErrBeaten
	}
	return nil
}

// place finds a possible budget among the stretches.
func (s *system) place(b budget) implicit.Place {
	switch {
	case b.amount.Sign() == 0:
		return implicit.Place{Share: b.amount}
	case s.span.Sign() == 0:
		// The one stretch is the reach. Its rounding is one of the masses.
		return implicit.Place{Share: exact.Quo(b.amount, s.most)}
	}
	stretch := exact.Multiples(b.amount, s.span, b.strict)
	share := exact.Sub(exact.Quo(b.amount, s.span), new(big.Rat).SetInt(stretch))
	return implicit.Place{Stretch: int(stretch.Int64()), Share: share}
}

// setPace sets each row's Pace, for transforms whose s is at most so large.
func (s *system) setPace(largest float64) {
	s.Pace = make([]float64, len(s.exit))
	for i, exit := range s.exit {
		s.Pace[i] = exit + 2/s.unit + largest
	}
}

// majorant is the real system in which a path that earns Y weighs exp(-κY), and in which
// each timed row has the given discount rate for s. Its leaks are surely not too large.
func (s *system) majorant(kappa float64, discount func(row int) float64) *implicit.Generator {
	g := &implicit.Generator{Layout: s.whole, Levels: 1, Rate: slices.Clone(s.Rate), Leak: slices.Clone(s.leak), Delta: s.Delta}
	for i := range g.Leak {
		gained, own := kappa*s.Mass[i], 0.0
		for e := s.graph.Start[i]; e < s.graph.Start[i+1]; e++ {
			if s.impulse[e] > 0 {
				// The factor is rounded up, by more than the error of its exponent and of the function.
				const factorUlps = 4
				factor := min(math.Exp(-kappa*s.impulse[e])+factorUlps*interval.Unit, 1)
				gained, g.Rate[e] = gained+s.Rate[e]*(1-factor), s.Rate[e]*factor
			}
		}
		if s.timed[i] {
			own = discount(i)
		}
		sizes := gained + math.Abs(own) + math.Abs(s.leak[i]) + 2/s.unit
		g.Leak[i] += gained + own - 2*s.Delta*sizes
	}
	return g
}
