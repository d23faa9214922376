package moments

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
)

// A momentSystem finds the moments of the reward by implicit steps. The row of a state and an
// order k holds E[Y^k]/(k!·unit^k), and one last row holds the 1 of order 0. Tilting makes it a
// generator, whose errors count relative to each row's own size. "Moments" in docs/stiff.md has the bound.
type momentSystem struct {
	*request
	graph implicit.Graph
	// Move e of the graph comes from a transition, or from a reward rate if that is chain.NoEdge.
	// One that drops to a lower order adds to its row without taking from the diagonal.
	transition, drop []int32
	// whole is the layout of all rows, and single that of one order.
	whole, single *implicit.Layout
}

// planImplicit gives up unless it can beat so many seconds.
func (r *request) planImplicit(toBeat float64) (*cost.Plan[Table], error) {
	const factorizations = 32 // in a run, counting the ordering and the solves as such
	horizon, order := chain.Largest(r.times), float64(r.order)
	if r.MaxExit()*horizon > implicit.MaxStiffness || order*order*float64(len(r.To)+r.Len()) > chain.MaxSize {
		return nil, cost.Unsuitable("the order or the stiffness is too high")
	}
	m := &momentSystem{request: r}
	m.single = implicit.NewOrdering(implicit.Graph{Start: r.Start, To: r.To}).Layout(r.job, toBeat/factorizations/order)
	if m.single != nil {
		m.placeMoves()
		m.whole = implicit.NewOrdering(m.graph).Layout(r.job, toBeat/factorizations)
	}
	if m.whole == nil {
		return nil, cost.ErrBeaten
	}
	groups, rough := m.groups(), &implicit.Generator{Layout: m.whole, Levels: 1, Rate: m.rates(m.unit(horizon))}
	plan := &cost.Plan[Table]{Seconds: rough.Seconds(horizon) * float64(len(groups)), Bytes: rough.Bytes(r.order*len(r.focus), len(r.times))}
	plan.Run = func() (Table, error) {
		table := newTable(len(r.times), r.order, len(r.focus))
		for _, members := range groups {
			if err := m.solve(table, members, toBeat/2); err != nil {
				return nil, err
			}
		}
		return table, nil
	}
	return plan, nil
}

// groups lists the positive times that share a run, each group from its latest down.
func (m *momentSystem) groups() (groups [][]int32) {
	const spread = 256 // the most by which their moments may differ, if those grow as t^k
	order := chain.SetOf(len(m.times), func(k int32) bool { return m.times[k] > 0 }).Members()
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(m.times[b], m.times[a]) })
	for _, k := range order {
		if last := len(groups) - 1; last >= 0 && math.Pow(m.times[groups[last][0]]/m.times[k], float64(m.order)) <= spread {
			groups[last] = append(groups[last], k)
		} else {
			groups = append(groups, []int32{k})
		}
	}
	return groups
}

// row is that of a state and an order.
func (m *momentSystem) row(s int32, k int) int32 {
	if k == 0 {
		return int32(m.order * m.Len())
	}
	return int32((k-1)*m.Len()) + s
}

func (m *momentSystem) placeMoves() {
	add := func(to, transition int32, drop int) {
		m.graph.To, m.transition, m.drop = append(m.graph.To, to), append(m.transition, transition), append(m.drop, int32(drop))
	}
	for k := 1; k <= m.order; k++ {
		for s := range int32(m.Len()) {
			m.graph.Start = append(m.graph.Start, int32(len(m.graph.To)))
			for e := m.Start[s]; e < m.Start[s+1]; e++ {
				add(m.row(m.To[e], k), e, 0)
				for drop := 1; drop <= k && m.Pays(e); drop++ {
					add(m.row(m.To[e], k-drop), e, drop)
				}
			}
			if m.RewardOf(s) > 0 {
				add(m.row(s, k-1), chain.NoEdge, 1)
			}
		}
	}
	m.graph.Start = append(m.graph.Start, int32(len(m.graph.To)), int32(len(m.graph.To)))
}

// unit is a power of two above the mean by a horizon, and above any mean impulse.
func (m *momentSystem) unit(horizon float64) float64 {
	size := horizon * chain.Largest(m.Earnings())
	for e := range int32(len(m.To)) {
		size = max(size, m.MeanImpulse(e))
	}
	_, exponent := math.Frexp(size)
	return math.Ldexp(1, exponent)
}

// rates returns that of each move.
func (m *momentSystem) rates(unit float64) []float64 {
	rates, moments := make([]float64, len(m.drop)), map[chain.ImpulseKind][]float64{}
	for row := range int32(m.order * m.Len()) {
		for move := m.graph.Start[row]; move < m.graph.Start[row+1]; move++ {
			e, drop := m.transition[move], m.drop[move]
			switch {
			case e == chain.NoEdge:
				rates[move] = m.RewardOf(row%int32(m.Len())) / unit
			case drop == 0:
				rates[move] = m.Rate[e]
			default:
				kind := m.KindOf(e)
				if moments[kind] == nil {
					moments[kind] = m.Distribution(kind).Moments(m.order, unit)
				}
				rates[move] = m.Rate[e] * (moments[kind][drop] / math.Gamma(float64(drop+1)))
			}
		}
	}
	return rates
}

var errRange = fmt.Errorf("%w: the moments leave the range of its numbers", cost.ErrUnable)

// sizes returns a positive v with Av ≤ λv, order by order. It is near λ times the Laplace transform of each row.
func (m *momentSystem) sizes(rates []float64, lambda float64) ([]float64, error) {
	// Each right-hand side gets this share of the largest, times its row's pace, to stay above the rounding in it.
	const floorShare = 1e-12
	n := m.Len()
	g := &implicit.Generator{Layout: m.single, Levels: 1, Rate: m.Rate, Leak: slices.Repeat([]float64{lambda}, n), Delta: m.Delta()}
	v := make([]float64, m.order*n+1)
	v[m.row(0, 0)] = 1
	for k := 1; k <= m.order; k++ {
		right := make([]float64, n)
		for s := range int32(n) {
			for move := m.graph.Start[m.row(s, k)]; move < m.graph.Start[m.row(s, k)+1]; move++ {
				if m.drop[move] > 0 {
					right[s] += safe.Margin * rates[move] * v[m.graph.To[move]]
				}
			}
		}
		largest := chain.Largest(right)
		for s := range right {
			right[s] += floorShare * largest * (1 + m.Exit(int32(s))/lambda)
		}
		own := implicit.Supersolution(g, right)
		if own == nil || !(slices.Min(own) > safe.LeastNorm && largest > safe.LeastNorm*lambda) {
			return nil, errRange
		}
		copy(v[m.row(0, k):], own)
	}
	return v, nil
}

// tilted returns diag(v)⁻¹·(A - λ)·diag(v).
func (m *momentSystem) tilted(rates, v []float64, lambda float64) *implicit.Generator {
	const tiltUlps = 4 // a difference or a quotient of v, and its product with a rate
	g := &implicit.Generator{Layout: m.whole, Levels: 1, Rate: rates, Leak: make([]float64, len(v)), RowError: make([]float64, len(v))}
	g.Delta = float64(m.order+1) * (m.Delta() + tiltUlps*interval.Unit) // a row has up to so many moves for each transition
	for row, own := range v {
		leak, sizes := lambda, lambda
		for move := m.graph.Start[row]; move < m.graph.Start[row+1]; move++ {
			next := v[m.graph.To[move]]
			gained := rates[move] * ((next - own) / own)
			if rates[move] *= next / own; m.drop[move] > 0 {
				gained = rates[move]
			}
			leak, sizes = leak-gained, sizes+math.Abs(gained)
		}
		g.Leak[row], g.RowError[row] = leak, 2*g.Delta*sizes
	}
	return g
}

// solve fills in the moments of a group of times. It gives up after so many seconds.
func (m *momentSystem) solve(table Table, members []int32, seconds float64) error {
	const finest = 1e-15 // about as far as the steps go
	times := chain.Pick(m.times, members)
	// With this λ the size of a moment that grows as t^k is overestimated least, over all the orders.
	lambda, unit := max(1, float64(m.order)/2)/times[0], m.unit(times[0])
	rates := m.rates(unit)
	v, err := m.sizes(rates, lambda)
	if err != nil {
		return err
	}
	p := &implicit.Exponential{
		System: m.tilted(rates, v, lambda), Times: times, Truncation: finest, Rounding: finest, Seconds: seconds,
		Start: make([]float64, len(v)), Progress: func(share float64) error { return m.job.Step("moments", share) },
	}
	p.Start[m.row(0, 0)] = 1
	for _, row := range blockRows(m.focus, m.Len(), 0, m.order) {
		p.Watch = append(p.Watch, int(row))
	}
	found, err := implicit.Evolve(m.job, p)
	if err != nil {
		return err
	}
	for at, result := range found {
		ratio := unit
		if m.top > 0 {
			ratio = unit / m.top / times[at]
		}
		for k := 1; k <= m.order; k++ {
			// Each order's share of the error covers an impulse's moment, the factorial, the power and the exponential.
			scale := math.Exp(lambda*times[at]) * math.Gamma(float64(k+1)) * math.Pow(ratio, float64(k))
			relative := 4*float64(k)*distribution.MomentError + 4*interval.Unit*float64(m.order)
			for i, s := range m.focus {
				size := interval.Stretch(interval.Point(scale*v[m.row(s, k)]), relative)
				moment := interval.Mul(size, interval.Around(result.Values[(k-1)*len(m.focus)+i], result.Error))
				if !(size.Lower > safe.LeastFactor && moment.Upper < math.Inf(1)) {
					return errRange
				}
				table[members[at]][k-1][i] = interval.Clamp(moment, 0, math.Inf(1))
			}
		}
	}
	return nil
}
