package fourier

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// This file proves a distribution from its transform alone, however rough it is, by the polynomials
// of Vaaler (1985). The error falls only as 1/nodes, so it suits small models and coarse errors.
// "vaaler" in docs/stiff.md derives the bound.

// An envelope encloses the chances at some points that share a time and a period.
type envelope struct {
	*joint.Task
	// whole has all paths, and steady those whose reward has atoms.
	whole, steady *model
	least         float64 // the least reward rate, which is taken off all
	time          float64
	members       []int32
	// left is what each member's bound leaves beyond the least rate. The period is W, and the damping a.
	left            []float64
	period, damping float64
	// values[k][i] is E[exp(-(a + iωₖ)Y); goal] from focus state i, without the steady paths.
	values [][]complex128
	errors []float64
}

const (
	// periodsPerBudget keeps the damping from magnifying the nodes' errors by more than the cube root of 1/ε.
	periodsPerBudget = 3
	// Points share a period while their budgets are within this factor.
	closeBudgets = 4
	// wrapShare is the share of the error allowed for the paths that wrap around the period.
	wrapShare = 1.0 / 8
	// The nodes are first guessed for a density of at most so much per period, and may then grow by mostGrowth.
	usualDensity, mostGrowth = 4, 16
	// vaalerFloor is about the least error within reach.
	vaalerFloor = 1e-7
)

// PlanVaaler returns the planner of the engine. The paths whose reward has atoms go to another engine.
func PlanVaaler(atoms func(*joint.Task) (joint.Table, error)) joint.Planner {
	return func(t *joint.Task, toBeat float64) (*joint.Plan, error) {
		below, steady := *t, *t
		below.Above, below.Epsilon = false, max(t.Epsilon, vaalerFloor)
		steady.Question, steady.Above, steady.Epsilon = unfold.Steady(t.Question), false, wrapShare*wrapShare*below.Epsilon
		envelopes, err := newEnvelopes(&below, steady.Question)
		if err != nil {
			return nil, err
		}
		plan := &joint.Plan{Floor: vaalerFloor / 4}
		for _, e := range envelopes {
			nodes, n := float64(e.firstNodes()), float64(e.whole.Len())
			plan.Seconds += nodes * e.nodeSeconds() / float64(t.Workers())
			plan.Bytes = max(plan.Bytes, 16*nodes*float64(len(t.Focus)+2)+4*8*kernel.BlockWidth*n*n*float64(t.Workers()))
		}
		if plan.Seconds > toBeat {
			return nil, cost.ErrBeaten
		}
		plan.Run = func() (chances joint.Table, err error) {
			chances, err = atoms(&steady)
			for k := 0; k < len(envelopes) && err == nil; k++ {
				err = envelopes[k].addTo(chances)
			}
			if err != nil {
				return nil, err
			}
			return t.Complement(chances, func(int) bool { return t.Above })
		}
		return plan, nil
	}
}

// newEnvelopes groups the points. One whose bound leaves nothing has only atoms, and is in no group.
func newEnvelopes(t *joint.Task, steady chain.Question) (envelopes []*envelope, err error) {
	like := envelope{Task: t, whole: newModel(t.Question), steady: newModel(steady)}
	if len(like.whole.focus) == 0 {
		return nil, nil
	} else if like.whole.hasWeibull() {
		return nil, errWeibull
	}
	like.least = like.whole.DistinctRewards()[0]
	like.whole.centreAt(like.least)
	like.steady.centreAt(like.least)
	left := make([]float64, len(t.Points))
	for k, at := range t.Points {
		left[k] = exact.Float(exact.Sub(exact.Rat(at.Reward), exact.Product(like.least, at.Time)))
	}
	order := chain.SetOf(len(left), func(k int32) bool { return left[k] > 0 }).Members()
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(t.Points[a].Time, t.Points[b].Time), cmp.Compare(left[b], left[a]))
	})
	var e *envelope
	for _, k := range order {
		if e == nil || e.time != t.Points[k].Time || closeBudgets*left[k] < e.left[0] {
			e = new(like)
			e.time, e.period = t.Points[k].Time, periodsPerBudget*left[k]
			e.damping = -math.Log(wrapShare*min(t.Epsilon, 1)) / e.period
			envelopes = append(envelopes, e)
		}
		e.members, e.left = append(e.members, k), append(e.left, left[k])
	}
	return envelopes, nil
}

// firstNodes is enough for a usual density. The slope of the damped step counts as one too.
func (e *envelope) firstNodes() int {
	return kernel.Padded(int((e.damping*e.period + usualDensity) / (2 * (1 - 2*wrapShare) * e.Epsilon)))
}

func (e *envelope) nodeSeconds() float64 {
	fastest := 2*e.MaxExit() + chain.Largest(e.whole.centred)*imag(e.exponent(e.firstNodes()))
	batch := dense.Seconds(e.whole.Len(), fastest*e.time) + dense.Seconds(e.steady.Len(), fastest*e.time)
	return batch/kernel.Lanes + cost.SeriesTerm*float64(len(e.members)+len(e.whole.impulses))
}

// addTo adds nodes until the error is met, and then the chances to a table.
func (e *envelope) addTo(chances joint.Table) error {
	for nodes := e.firstNodes(); ; {
		if err := e.extend(nodes); err != nil {
			return err
		}
		found, worst := make(joint.Table, len(e.members)), 0.0
		for k := range found {
			found[k] = e.enclose(e.left[k])
			worst = max(worst, interval.Worst(found[k]))
		}
		// The error falls as 1/nodes. Ask for a little more, so that one more round is enough.
		const more = 1.25
		needed := more * float64(nodes) * worst / e.Epsilon
		if worst > (1-wrapShare)*e.Epsilon && needed < mostGrowth*float64(e.firstNodes()) {
			nodes = kernel.Padded(int(needed))
			continue
		}
		e.Logf("vaaler: %d states, %d nodes", e.whole.Len(), nodes)
		for k, row := range found {
			for i, chance := range row {
				chances[e.members[k]][i] = interval.Add(chances[e.members[k]][i], chance)
			}
		}
		e.values, e.errors = nil, nil
		return nil
	}
}

// extend computes the nodes up to a count.
func (e *envelope) extend(nodes int) error {
	known := len(e.values)
	e.values, e.errors = append(e.values, make([][]complex128, nodes-known)...), append(e.errors, make([]float64, nodes-known)...)
	var done atomic.Int64
	return e.Each((nodes-known)/kernel.Lanes, func(_, batch int) error {
		first := known + batch*kernel.Lanes
		for lane := range kernel.Lanes {
			e.values[first+lane] = make([]complex128, len(e.Focus))
		}
		e.addBatch(e.whole, first, 1)
		e.addBatch(e.steady, first, -1)
		return e.Step("vaaler", float64(done.Add(kernel.Lanes))/float64(nodes-known))
	})
}

// exponent is a + iω at a node.
func (e *envelope) exponent(node int) complex128 {
	return complex(e.damping, 2*math.Pi*float64(node)/e.period)
}

// addBatch adds the transform of a model, with a sign, to kernel.Lanes nodes.
func (e *envelope) addBatch(m *model, first int, sign complex128) {
	if len(m.focus) == 0 {
		return
	}
	g, transforms := dense.NewGenerator(m.Len()), make([]complex128, len(m.impulses))
	relative := make([]float64, len(m.impulses))
	for lane := range kernel.Lanes {
		z := -e.exponent(first + lane)
		for kind, impulse := range m.impulses {
			transforms[kind], relative[kind] = generating(impulse, z)
		}
		for s, dead := range m.dead {
			exit, ofImpulses, earning := dead, 0.0, z*complex(m.centred[s], 0)
			for t := m.Start[s]; t < m.Start[s+1]; t++ {
				exit, ofImpulses = exit+m.Rate[t], ofImpulses+m.Rate[t]*relative[m.kind[t]]
				g.Add(s, int(m.To[t]), lane, complex(m.Rate[t], 0)*transforms[m.kind[t]])
			}
			g.Add(s, s, lane, earning-complex(exit, 0))
			g.Sizes[s] = max(g.Sizes[s], 2*exit+dense.Size(earning))
			g.Errors[s] = max(g.Errors[s], 2*m.delta*g.Sizes[s]+ofImpulses)
		}
	}
	block, errors := g.Apply(e.time, m.goal)
	worst := chain.Largest(chain.Pick(errors, m.focus))
	for lane := range kernel.Lanes {
		for i, s := range m.focus {
			e.values[first+lane][m.places[i]] += sign * kernel.Lane(kernel.RowOf(block, int(s)), lane)
		}
		e.errors[first+lane] += worst
	}
}

// enclose returns, for each focus state, the chance of the goal with a reward that has a density and is within a budget.
func (e *envelope) enclose(budget float64) []interval.Interval {
	count, jump := float64(len(e.values)), -math.Expm1(-e.damping*e.period)
	middle, radius, errors := make([]float64, len(e.Focus)), make([]float64, len(e.Focus)), 0.0
	for k, values := range e.values {
		z, share, sides := e.exponent(k), float64(k)/count, float64(min(k+1, 2))
		coefficient, phase := complex(jump/e.period, 0)/z, cmplx.Exp(z*complex(budget, 0))
		// The step is smoothed by Vaaler's kernel, and its variation by Fejér's.
		smoothed := complex(sides*vaalerWeight(share), 0) * coefficient * phase
		variation := complex(sides*(1-share)/(2*count), 0) * (complex(jump, 0) + complex(e.damping*e.period, 0)*coefficient) * phase
		largest := 0.0
		for i, value := range values {
			middle[i] += real(smoothed * value)
			radius[i] += real(variation * value)
			largest = max(largest, dense.Size(value))
		}
		relative := coefficientUlps + ulpsPerRadian*dense.Size(z)*budget + count
		errors += (dense.Size(smoothed) + dense.Size(variation)) * (e.errors[k] + interval.Unit*relative*largest)
	}
	chances := make([]interval.Interval, len(middle))
	for i := range chances {
		chances[i] = interval.Between(0, 1)
		if err := safe.Margin * (max(radius[i], 0) + errors); err < 1 {
			chances[i] = interval.Widen(interval.Around(middle[i], err), safe.Margin*(1-jump), 0)
		}
	}
	return chances
}

// vaalerWeight is πu(1 - u)·cot πu + u, which falls from 1 at 0 to 0 at 1.
func vaalerWeight(u float64) float64 {
	if u == 0 {
		return 1
	}
	return math.Pi*u*(1-u)/math.Tan(math.Pi*u) + u
}
