package timers

import (
	"errors"
	"maps"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
	"github.com/csrlcheck/csrlcheck/internal/numerics/fourier"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A snapshot is the joint distribution of the goal and the reward at the end of some steps.
type snapshot struct {
	*task
	// system has only the states that the focus can reach, and goal and focus refer to those.
	*system
	calendar *calendar
	steps    []step
	goal     []float64
	focus    []int32
	time     float64
	// least is the least reward rate, and rates has what each state earns beyond it.
	least float64
	rates []float64
}

// budgeted takes windows that share their span of time, and have reward bounds.
func (t *task) budgeted(windows []query.Window) ([]query.Row, error) {
	time := windows[0].Time
	all := func(test func(query.Window) bool) bool {
		return !slices.ContainsFunc(windows, func(w query.Window) bool { return !test(w) })
	}
	live, goal := t.stay, t.goal
	switch {
	case !t.Envelopes:
		return nil, query.Pass()
	case t.stay.All() && t.goal.All() && all(query.Window.AsksForTheEnd):
		time = span.At(time.High)
	case time.FromZero() && !time.Endless() && !time.Empty() && all(func(w query.Window) bool { return w.Reward.FromZero() }):
		live = t.stay.Minus(t.goal)
	case time.Low != time.High || time.Empty() || !t.stay.All():
		return nil, query.DeclineWindows("with general delays, a reward bound is proved only for [0,t][0,r], and for F at one point in time")
	}
	rows := query.Rows(make([][]interval.Interval, len(windows)), byEnvelope)
	_, err := t.byCalendars(live, t.Focus, time.High, func(c *calendar, focus []int32) ([]interval.Interval, error) {
		s, err := t.newSnapshot(c, live, goal, focus, time)
		if err != nil {
			return nil, err
		}
		found, err := s.within(windows)
		for k, values := range found {
			rows[k].Values = append(rows[k].Values, values...)
		}
		return nil, err
	})
	for k := 0; k < len(rows) && t.Complement; k++ {
		rows[k] = rows[k].Complemented()
	}
	return rows, err
}

func (t *task) newSnapshot(c *calendar, live, goal chain.Set, focus []int32, time span.Span) (*snapshot, error) {
	end := moment{time.High, afterAll}
	if time.HighOpen {
		end.firings = 0
	}
	lists, err := c.steps(end)
	if err != nil {
		return nil, err
	}
	p, product, err := t.model.reachable(live, focus)
	if err != nil {
		return nil, err
	}
	origin := originOf(product)
	s := &snapshot{
		task: t, system: p.system(chain.Pick(live, origin), lists[0]), calendar: c, steps: lists[0],
		goal: chain.Pick(goal, origin).Indicator(), focus: product.Starts, time: time.High,
	}
	if slices.ContainsFunc(slices.Concat(p.Randoms...), func(d distribution.Named) bool { return d.NeedsQuadrature() || d.Most() == 0 }) {
		return nil, query.Decline("the transform of some impulse has no proved error")
	}
	s.least = s.flow.DistinctRewards()[0]
	for state := range int32(p.Len()) {
		s.rates = append(s.rates, exact.Float(exact.Sub(exact.Rat(s.flow.RewardOf(state)), exact.Rat(s.least))))
	}
	return s, nil
}

// within returns the chance of the goal with a reward in each window's span.
func (s *snapshot) within(windows []query.Window) ([][]interval.Interval, error) {
	// Window k has the bounds 2k and 2k+1, and its chance is the difference of theirs.
	var bounds []joint.Point
	epsilon := s.Aim(numeric.Estimated)
	for _, w := range windows {
		bounds = append(bounds, joint.Point{Reward: w.Reward.High, Strict: w.Reward.HighOpen}, joint.Point{Reward: w.Reward.Low, Strict: !w.Reward.LowOpen})
		if !w.Reward.FromZero() && !w.Reward.Endless() {
			epsilon = s.Aim(numeric.Estimated) / 2
		}
	}
	below, err := s.below(bounds, epsilon)
	if err != nil {
		return nil, err
	}
	chances := make([][]interval.Interval, len(windows))
	for k, w := range windows {
		chances[k] = make([]interval.Interval, len(s.focus))
		for i := 0; i < len(s.focus) && !w.Reward.Empty(); i++ {
			chances[k][i] = interval.Sub(below[2*k][i], below[2*k+1][i])
		}
	}
	return chances, nil
}

// below returns the chance of the goal with a reward within each bound.
func (s *snapshot) below(bounds []joint.Point, epsilon float64) (joint.Table, error) {
	budgets, lattice := make([]float64, len(bounds)), s.lattice()
	var endless, nothing []int
	for k, bound := range bounds {
		if math.IsInf(bound.Reward, 1) {
			endless = append(endless, k)
			continue
		}
		left := exact.Sub(exact.Rat(bound.Reward), exact.Product(s.least, s.time))
		if lattice.Sign() > 0 { // halfway between two atoms, the envelope is narrow
			count := new(big.Rat).SetInt(exact.Multiples(left, lattice, bound.Strict))
			left = exact.Mul(exact.Add(count, big.NewRat(1, 2)), lattice)
		}
		if budgets[k] = exact.Float(left); left.Sign() == 0 && !bound.Strict {
			nothing = append(nothing, k)
		}
	}
	choice := cost.Choice[joint.Table]{
		Job: s.job, Subject: joint.Subject, Remedy: cost.Always("use a larger Settings.Epsilon"),
		Candidates: []cost.Candidate[joint.Table]{{Method: byEnvelope.Engine, Plan: func(float64) (*joint.Plan, error) {
			return s.transform().Enclose(s.job, budgets, epsilon)
		}}},
	}
	table, err := choice.Solve()
	if errors.Is(err, cost.ErrNoPlan) {
		return nil, query.DeclineWindows("%v", choice.Obstacles[byEnvelope.Engine])
	}
	// On an atom more nodes do not help, and the simulator may come closer.
	if err == nil && slices.ContainsFunc(table, func(row []interval.Interval) bool { return interval.Worst(row) > s.Aim(numeric.Statistical) }) {
		return nil, query.DeclineWindows("the reward has an atom at or near the bound")
	}
	for _, exactly := range []struct {
		members []int
		system  func() (*pass, []interval.Interval)
	}{{endless, s.anyReward}, {nothing, s.noReward}} {
		if exactly.members == nil || err != nil {
			continue
		}
		p, x := exactly.system()
		const share = 1.0 / 64 // of the error, since a pass is cheap
		if x, err = p.run(s.steps, x, share*epsilon); err != nil {
			break
		}
		for _, k := range exactly.members {
			table[k] = chain.Pick(x, s.focus)
		}
	}
	return table, err
}

// anyReward returns the pass for the chance of the goal, and its last values.
func (s *snapshot) anyReward() (*pass, []interval.Interval) {
	return &pass{system: s.system, job: s.job}, points(s.goal)
}

// noReward is the same for the paths that earn nothing beyond the least rate. The others go to one more state.
func (s *snapshot) noReward() (*pass, []interval.Interval) {
	n := int32(s.flow.Len())
	earning := chain.SetOf(int(n)+1, func(state int32) bool { return state < n && s.rates[state] > 0 })
	free := func(c *chain.Chain, moves func(state int32) bool) *chain.Chain {
		b := chain.NewBuilder(new(chain.Chain), int(n)+1, len(c.To))
		for state := range n {
			b.State(0)
			for e := c.Start[state]; e < c.Start[state+1] && moves(state); e++ {
				to := c.To[e]
				if c.Pays(e) {
					to = n
				}
				b.Transition(to, c.Rate[e], chain.ImpulseKind{})
			}
		}
		b.State(0)
		cut := b.Chain()
		cut.Slack = c.Slack
		return cut
	}
	p := &pass{job: s.job, lost: earning, system: &system{firings: map[uint16]*chain.Chain{}}}
	p.flow = free(s.flow, func(state int32) bool { return !earning[state] })
	for event, firing := range s.firings {
		p.firings[event] = free(firing, func(int32) bool { return true })
	}
	return p, append(points(s.goal), interval.Point(0))
}

// lattice is the span of the rewards beyond the least rate, or 0 if they are not all multiples of one.
func (s *snapshot) lattice() *big.Rat {
	span := new(big.Rat)
	for _, c := range append(slices.Collect(maps.Values(s.firings)), s.flow) {
		if c.HasRandom() || chain.Largest(s.rates) > 0 {
			return new(big.Rat)
		}
		for _, impulse := range c.Impulse {
			span = exact.GCD(span, exact.Rat(impulse))
		}
	}
	return span
}

// transform is the product of those of the steps. The whole periods among them are one power.
func (s *snapshot) transform() *fourier.Transform {
	before, period, repeats := s.calendar.periodsIn(s.steps)
	after, n := s.steps[len(before)+repeats*len(period):], s.flow.Len()
	at := func(z fourier.Exponents) (rows []float64, err float64) {
		flow, known := fourier.Generator(s.flow, s.rates, nil, z), map[step]dense.Product{}
		over := func(product dense.Product, steps []step) dense.Product {
			for _, own := range steps {
				if _, ok := known[own]; !ok && own.event > 0 {
					known[own] = fourier.Generator(s.firings[own.event], nil, nil, z).Jump()
				} else if !ok {
					known[own] = flow.Exp(own.length)
				}
				product = product.Then(known[own])
			}
			return product
		}
		identity := dense.NewGenerator(n).Jump()
		product := over(identity, before)
		if repeats > 0 {
			product = product.Then(over(identity, period).Power(repeats))
		}
		block, errors := over(product, after).Apply(s.goal)
		for _, state := range s.focus {
			rows = append(rows, kernel.RowOf(block, int(state))...)
		}
		return rows, chain.Largest(chain.Pick(errors, s.focus))
	}
	seconds := func(size float64) float64 {
		steps, seen := slices.Concat(before, period, after), map[step]bool{}
		sum := (float64(len(steps)) + 2*math.Log2(float64(repeats+1))) * dense.ProductSeconds(n)
		for _, own := range steps {
			if own.event == 0 && !seen[own] {
				seen[own], sum = true, sum+dense.Seconds(n, own.length*(2*s.flow.MaxExit()+size*chain.Largest(s.rates)))
			}
		}
		return sum
	}
	return &fourier.Transform{Width: len(s.focus), States: n, At: at, Seconds: seconds}
}
