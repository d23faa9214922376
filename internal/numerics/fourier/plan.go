// Package fourier finds the distribution of the reward after many cycles, when it
// is smooth, from a Fourier series whose every error is proved. The section
// "fourier" of docs/stiff.md derives the bound, with the names used here.
package fourier

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// An inversion holds all that is needed before the nodes are computed.
type inversion struct {
	// Above says that Solve gives the chance of the goal with a reward that does not fit.
	Above bool
	// Nodes is the number of frequencies besides 0. Seconds and Bytes are predictions.
	Nodes          int
	Seconds, Bytes float64

	*tilt
	job     *job.Job
	points  []joint.Point
	states  int // in the question's focus
	epsilon float64
	// lattice is the span: the spacing of the values that the reward can take, or 0 if they are dense.
	lattice *big.Rat
	// offsets are the points' rewards, centred.
	offsets []float64
	// times are the distinct ones, in rising order.
	times          []float64
	first, horizon float64

	// depth is the logarithm of a Chernoff bound at half the strongest tilt. It is 0 unless the digits of a tail are wanted.
	depth float64
	width float64
	// aliasing is an error of the result, and tail one of the series before it is scaled.
	aliasing, tail float64
	// tolerance is the error allowed at a node.
	tolerance float64
}

// Floor is about the least error that a plan can reach, as a share of Chernoff's bound on the chance.
const Floor = 1e-10

// The reasons why there may be no plan.
var (
	errWeibull = cost.Unsuitable("the transform of a Weibull or lognormal impulse has no proved error")
	errRough   = cost.Unsuitable("too little happens by then for the distribution to be provably smooth")
	errLarge   = cost.Unsuitable("the model is too large or too stiff for its linear systems")
)

const (
	// room is the logarithm of the largest Chernoff bound that a tilt may have at a
	// point. More allows a stronger tilt and fewer nodes, but magnifies their errors.
	room = 9
	// nodeFloor is about the least error that a node can have.
	nodeFloor = 2e-12
	// maxNodes ends the search for a frequency.
	maxNodes = 1 << 20
	// planFactorizations is about how many linear systems a plan solves, and
	// nodeFactorizations how many of those take as long as the fewest nodes.
	planFactorizations = 100
	nodeFactorizations = 200
)

// Cycles is the least number of jumps that a path can expect by a time, were it to
// stay in the slowest state. A plan usually needs that to exceed CyclesNeeded.
func Cycles(q chain.Question, time float64) float64 {
	m := newModel(q)
	if m.Len() == 0 {
		return 0
	}
	return m.slowest() * time
}

// CyclesNeeded is comfortably many for an error.
func CyclesNeeded(epsilon float64) float64 { return 2*room - math.Log(epsilon) }

// Plan is the planner of the engine.
func Plan(t *joint.Task, toBeat float64) (*joint.Plan, error) {
	p, err := newInversion(t.Job, t.Question, t.Points, t.Epsilon, toBeat)
	if err = cmp.Or(t.Context.Err(), err); err != nil {
		return nil, err
	}
	run := func() (joint.Table, error) {
		t.Logf("fourier: %d states, %d nodes", t.Len(), p.Nodes)
		values, err := p.Solve(t.Patience())
		if err != nil {
			return nil, err
		}
		return t.Complement(values, func(int) bool { return p.Above != t.Above })
	}
	floor := Floor * math.Exp(p.depth) / 4
	if p.Above != t.Above { // the result is a difference
		floor = max(floor, safe.AbsoluteFloor)
	}
	return &joint.Plan{Seconds: p.Seconds, Bytes: p.Bytes, Floor: floor, Run: run}, nil
}

// newInversion makes a plan that takes at most about so many seconds. Times must be positive.
func newInversion(j *job.Job, q chain.Question, points []joint.Point, epsilon, seconds float64) (*inversion, error) {
	m := newModel(q)
	p := &inversion{job: j, points: points, states: len(q.Focus), epsilon: epsilon, lattice: new(big.Rat)}
	if len(m.focus) == 0 {
		return p, nil
	}
	for _, at := range points {
		p.times = append(p.times, at.Time)
	}
	p.times = slices.Compact(slices.Sorted(slices.Values(p.times)))
	p.first, p.horizon = p.times[0], p.times[len(p.times)-1]
	if err := p.admit(m); err != nil {
		return nil, err
	}
	m.layout = implicit.NewOrdering(implicit.Graph{Start: m.Start, To: m.To}).
		Layout(j, seconds/(planFactorizations+nodeFactorizations))
	if m.layout == nil {
		return nil, errLarge
	}
	m.recentre(p.horizon)

	// The side with the lighter tail needs fewer nodes. But an absorbing state is damped on one side only.
	sides := []float64{-1, 1}
	for len(sides) > 0 {
		strongest := p.strongestTilt(m, sides)
		if strongest == nil {
			break
		}
		side := *p
		side.descend(strongest)
		if best, err := side.cheapest(strongest, seconds); err == nil || !slices.ContainsFunc(chain.Identity(m.Len()), m.absorbs) {
			return best, err
		}
		sides = slices.DeleteFunc(sides, func(sign float64) bool { return sign*strongest.theta > 0 })
	}
	return nil, errRough
}

// descend lowers the depth as far as the error needs and the tail allows, and then raises the error to what can be reached.
func (p *inversion) descend(strongest *tilt) {
	const resolution = 1
	for wanted := math.Log(p.epsilon / Floor); p.depth-wanted > resolution; {
		if middle := (p.depth + wanted) / 2; p.within(strongest.model, strongest.theta/2, middle, false) != nil {
			p.depth = middle
		} else {
			wanted = middle
		}
	}
	p.epsilon = max(p.epsilon, Floor*math.Exp(p.depth))
}

// cheapest tries ever smaller shares of the strongest tilt. A weaker one needs a
// wider window, but magnifies the nodes' errors less and leaves more cycles.
func (p *inversion) cheapest(strongest *tilt, seconds float64) (best *inversion, err error) {
	const weakest = 1.0 / 64
	planning := planFactorizations * strongest.layout.FactorSeconds()
	for share := 0.5; share >= weakest && p.job.Context.Err() == nil; share /= 2 {
		next := *p
		// In a tail, a weaker tilt would magnify the errors more.
		last := share == weakest || p.depth < 0
		works := next.try(strongest, share, last && best == nil, seconds)
		if works && (best == nil || next.Seconds < best.Seconds) {
			best, seconds = &next, min(seconds, next.Seconds)
		} else if best != nil {
			break
		}
		// Another try is worth its time only beside a much longer plan.
		const muchLonger = 8
		if last || best != nil && best.Seconds < muchLonger*(planning+cost.ComplexBatch) {
			break
		}
	}
	if best == nil {
		return nil, errRough
	}
	return best, nil
}

// admit makes the quick tests, and finds the lattice span.
func (p *inversion) admit(m *model) error {
	if m.hasWeibull() {
		return errWeibull
	}
	if m.MaxExit()*p.horizon > implicit.MaxStiffness {
		return errLarge
	}
	if len(m.DistinctRewards()) == 1 && !m.HasRandom() {
		for _, impulse := range m.impulses[1:] {
			p.lattice = exact.GCD(p.lattice, exact.Rat(impulse[0].A))
		}
	}
	if p.lattice.Sign() == 0 && m.slowest()*p.first < -math.Log(max(p.epsilon, Floor)) {
		return errRough
	}
	return nil
}

// place sets the offsets for the side that Above names. On a lattice a point moves
// to the nearest value on that side.
func (p *inversion) place(m *model) {
	p.offsets = p.offsets[:0]
	for _, at := range p.points {
		time, reward := exact.Rat(at.Time), exact.Rat(at.Reward)
		if p.lattice.Sign() > 0 {
			earned := exact.Mul(exact.Rat(m.RewardOf(0)), time)
			count := exact.Multiples(exact.Sub(reward, earned), p.lattice, at.Strict)
			if p.Above {
				count.Add(count, big.NewInt(1))
			}
			reward = exact.Add(earned, exact.Mul(new(big.Rat).SetInt(count), p.lattice))
		}
		p.offsets = append(p.offsets, exact.Float(exact.Sub(reward, exact.Mul(m.centre, time))))
	}
}

// within returns the tilt by θ, if the logarithm of its Chernoff bound can be kept to room at each point.
func (p *inversion) within(m *model, theta, room float64, weighted bool) *tilt {
	lambda := math.Inf(1)
	for k, at := range p.points {
		lambda = min(lambda, (room+theta*p.offsets[k])/at.Time)
	}
	return m.tilted(theta, lambda, p.horizon, weighted)
}

// strongestTilt tries some sides, and keeps the one whose tail is lighter.
func (p *inversion) strongestTilt(m *model, sides []float64) (best *tilt) {
	// Each round of the search takes the square root of the step.
	const firstStep, lastStep, widestRange = 16, 1.3, 1 << 40
	scale := max(p.horizon*chain.Largest(m.Earnings()), chain.Largest(m.Impulse))
	for _, sign := range sides {
		p.Above = sign > 0
		p.place(m)
		strength := 1 / (firstStep * max(scale, slices.Max(p.offsets), -slices.Min(p.offsets)))
		if best != nil {
			strength = math.Abs(best.theta)
		}
		limit := strength * widestRange
		for step := float64(firstStep); step > lastStep && p.job.Context.Err() == nil; {
			if t := p.within(m, sign*strength*step, room, false); t != nil && strength < limit {
				best, strength = t, strength*step
			} else {
				step = math.Sqrt(step)
			}
		}
	}
	if best != nil {
		p.Above = best.theta > 0
		p.place(m)
	}
	return best
}

// exponent is the logarithm of what a tilt multiplies the series by at a point,
// apart from v, and a bound on its error.
func (p *inversion) exponent(t *tilt, k int) (exponent, err float64) {
	growth, shift := t.lambda*p.points[k].Time, t.theta*p.offsets[k]
	return growth - shift, t.delta * (1 + math.Abs(growth) + math.Abs(shift))
}

// chernoff is at least E[exp(θ(Y - r))] at every point and focus state.
func (p *inversion) chernoff(t *tilt) float64 {
	largest := math.Inf(-1)
	for k := range p.points {
		exponent, err := p.exponent(t, k)
		largest = max(largest, exponent+2*err)
	}
	return t.highest() * math.Exp(largest)
}

// try completes the plan with a share of the strongest tilt, and reports whether that works.
func (p *inversion) try(strongest *tilt, share float64, last bool, seconds float64) bool {
	// The bound's logarithm is convex in θ, so its share of room is enough. One more keeps v small.
	allowed := share * room
	if p.depth < 0 {
		allowed = 2 * share * p.depth
	}
	p.tilt = p.within(strongest.model, share*strongest.theta, allowed+1, true)
	if p.tilt == nil {
		return false
	}
	magnified := p.chernoff(p.tilt)
	// By Jensen's inequality this bounds E[exp(2θ(Y - r))].
	doubled := math.Pow(max(p.chernoff(strongest), 1), 2*share)
	// Aliasing is cheap to lower, and a small one often saves the checker a second try.
	const aliasingShare, nodeShare, tailShare = 1.0 / 64, 1.0 / 32, 1.0 / 4
	p.tolerance = nodeShare * p.epsilon / magnified
	if p.tolerance < nodeFloor && !last {
		return false
	}
	p.tolerance = max(p.tolerance, nodeFloor)
	p.width = math.Log((1+doubled)/(aliasingShare*p.epsilon)) / math.Abs(p.theta)

	most := min(seconds/p.nodeSeconds(0), maxNodes)
	nodes := math.Inf(1)
	if lattice := exact.Float(p.lattice); lattice > 0 {
		// The nodes are all there are, so the width follows their number, which fills whole batches.
		nodes = kernel.Lanes*math.Ceil((p.width/lattice/2+1)/kernel.Lanes) - 1
		p.width, p.tail = (2*nodes+1)*lattice, 0
	} else {
		wanted := tailShare * p.epsilon / magnified
		wanted *= wanted / leftOut(wanted)
		spacing := 2 * math.Pi / p.width
		stopped := func() bool { return p.job.Context.Err() != nil }
		if omega, bound := p.decays(p.first, wanted, spacing, most*spacing, stopped); bound < 1 {
			nodes, p.tail = math.Ceil(omega/spacing), leftOut(max(bound, safe.Underflow))
		}
	}
	if !(nodes <= most+kernel.Lanes) {
		return false
	}
	p.aliasing = safe.Margin * (1 + doubled) * math.Exp(-math.Abs(p.theta)*p.width)
	p.Nodes = kernel.Padded(int(nodes)+1) - 1
	p.Seconds = float64(p.Nodes+1) * p.nodeSeconds(math.Pi*nodes/p.width)
	sums := 8 * float64(len(p.points)) * float64(p.states)
	batch := p.turned([kernel.Lanes]float64{}).Bytes(kernel.BlockWidth*len(p.focus), len(p.points))
	p.Bytes = float64(p.job.Workers()) * (batch + sums)
	return true
}

// nodeSeconds predicts the time for each node near a frequency.
func (p *inversion) nodeSeconds(omega float64) float64 {
	c := p.turned([kernel.Lanes]float64{omega})
	batch := min(max(c.Seconds(p.horizon), cost.ComplexBatch), p.squaringSeconds(omega))
	return (batch/kernel.Lanes + cost.SeriesTerm*float64(len(p.points))) / float64(p.job.Workers())
}
