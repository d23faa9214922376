package circle

import (
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// An inversion is the trapezoid rule around the circle |s + α| = α + σ, for some points whose times are close.
type inversion struct {
	*system
	job            *job.Job
	epsilon        float64
	times          []float64
	budgets        []budget
	first, horizon float64

	alpha, sigma float64
	// slow marks Z, the rows that earn nothing and whose poles the circle holds.
	slow chain.Set
	// The nodes left of Re s = -μ are dropped. near is the majorant for σ, and far that for -μ.
	mu        float64
	near, far *influence
	// count is K, the number of nodes around the whole circle.
	count      int
	exhaustion *exhaustion

	seconds, bytes, floor float64
}

// The shares of the error allowed. More digits are cheap, and often save the checker a second try.
const aliasingShare, lateShare, stepShare, roundingShare = 1.0 / 64, 1.0 / 64, 1.0 / 16, 1.0 / 8

var errLate = cost.Unsuitable("the budget lets a path stay away from the extreme reward rate for too long")

// radius is R.
func (p *inversion) radius() float64 { return p.alpha + p.sigma }

// highest is the most that an exit rate can truly be.
func (p *inversion) highest(exit float64) float64 { return exit * (safe.FineMargin + p.Delta) }

// cheapest tries ever larger circles, and completes the plan with the first that works.
// Each needs more nodes, but leaves fewer paths outside Z for long.
func (p *inversion) cheapest(seconds float64) error {
	var exits []float64
	for i, exit := range p.exit {
		if p.timed[i] && p.Mass[i] == 0 {
			exits = append(exits, p.highest(exit))
		}
	}
	slices.Sort(exits)
	// A circle takes in the states that are at most so many times faster than the next one.
	const near = 2
	for p.alpha = 1 / p.horizon; ; {
		for within := near * p.alpha; len(exits) > 0 && exits[0] <= within; exits = exits[1:] {
			p.alpha = max(p.alpha, exits[0])
		}
		if err := p.try(seconds); err != errLate || len(exits) == 0 || p.job.Context.Err() != nil {
			return err
		}
		p.alpha = exits[0]
	}
}

// try completes the plan for the current α.
func (p *inversion) try(seconds float64) error {
	p.slow = chain.SetOf(len(p.exit), func(i int32) bool {
		return p.timed[i] && p.Mass[i] == 0 && p.highest(p.exit[i]) <= p.alpha
	})
	if p.chooseSigma(); p.Stiffness() > implicit.MaxStiffness {
		return cost.Unsuitable("the model is too stiff for its linear systems")
	}
	// Until μ is known, the least that it can be gives the least number of nodes.
	const mostSaved = 8 // the factor by which an exhaustion may lower that
	if p.mu = max(-math.Log(p.epsilon), 1) / p.first; p.predict() > mostSaved*seconds {
		return cost.ErrBeaten
	}
	p.tryExhaustion()
	if p.near = p.measure(p.sigma); p.near == nil {
		return cost.Unsuitable("the model is too stiff for its linear systems")
	}
	p.floor *= p.sigma * p.largestSize()
	if !p.chooseMu() {
		return errLate
	}
	if p.predict() > seconds {
		return cost.ErrBeaten
	}
	return nil
}

// chooseMu raises μ until Chernoff's bound shows that the late paths do not matter.
// For each μ, κ is as large as that bound can afford.
func (p *inversion) chooseMu() bool {
	const (
		growth     = 1.25
		largest    = 600      // of μt, short of overflow
		leastShare = 1.0 / 64 // of the reach, below which a budget does not limit κ
	)
	wanted := lateShare * p.epsilon
	for margin, exponent := -math.Log(wanted), 0.0; exponent < largest; {
		exponent = growth * max(exponent, margin)
		p.mu = exponent / p.first
		kappa := math.Inf(1)
		for k, time := range p.times {
			kappa = min(kappa, (p.mu*time-margin)/max(exact.Float(p.budgets[k].amount), leastShare*p.reach))
		}
		p.far = p.influence(kappa, p.majorant(kappa, func(row int) float64 {
			if p.slow[row] {
				return p.sigma
			}
			return -p.mu
		}))
		if p.far == nil {
			continue
		}
		worst := 0.0
		for k := range p.times {
			worst = max(worst, chain.Largest(p.late(k)))
		}
		if worst <= wanted {
			return true
		} else if !(worst < math.Inf(1)) {
			return false
		}
		margin += math.Log(2 * worst / wanted)
	}
	return false
}

// late bounds, for each watched row, the error at a point from the paths
// that are outside Z for longer than its time, and from the nodes that are dropped.
func (p *inversion) late(k int) []float64 {
	chernoff := safe.Margin * math.Exp(p.far.kappa*exact.Float(p.budgets[k].amount)-p.mu*p.times[k])
	source, least := 0.0, math.Inf(1)
	for i, weight := range p.far.lasting {
		source = max(source, math.Abs(p.Source[i])/(p.Pace[i]*p.Size[i]))
		if p.timed[i] && !p.slow[i] {
			least = min(least, weight)
		}
	}
	bounds := make([]float64, len(p.Watch))
	for i, row := range p.Watch {
		bounds[i] = chernoff * p.far.lasting[row] * p.radius() * source
		if !p.slow[row] { // the rule does not see a path that never enters Z
			bounds[i] += chernoff * p.far.lasting[row] / least
		}
		if p.exhaustion != nil { // a late path may yet end, and then counts in h but in no alias
			bounds[i] += chernoff * p.far.lasting[row] / least
		}
	}
	return bounds
}

// kept is the number of nodes in the upper half that are not left of -μ.
func (p *inversion) kept() int {
	half := math.Asin(math.Sqrt(min((p.sigma+p.mu)/(2*p.radius()), 1)))
	return min(int(half/math.Pi*float64(p.count)+0.5), p.count/2)
}

// node returns s, and its distance w from the circle's centre.
func (p *inversion) node(k int) (s, w complex128) {
	angle := math.Pi * float64(2*k+1) / float64(p.count)
	w, half := cmplx.Rect(p.radius(), angle), math.Sin(angle/2)
	return complex(p.sigma-2*p.radius()*half*half, imag(w)), w
}

func (p *inversion) batches() int { return kernel.Padded(p.kept()) / kernel.Lanes }

// predict sets the time and the memory, and returns the time.
func (p *inversion) predict() float64 {
	last, _ := p.node(p.kept() / 2)
	seconds, bytes := p.Cost(p.stretches(), imag(last)*p.horizon)
	workers := float64(min(p.job.Workers(), p.batches()))
	p.seconds, p.bytes = seconds*float64(p.batches())/workers, bytes*workers
	return p.seconds
}

// solve returns the chances by point and watched row.
func (p *inversion) solve(patience float64) ([][]interval.Interval, error) {
	parts := make([][][]interval.Interval, p.batches())
	var done atomic.Int64
	err := p.job.Each(len(parts), func(_, batch int) (err error) {
		if parts[batch], err = p.batch(batch, patience); err != nil {
			return err
		}
		return p.job.Step("circle", float64(done.Add(1))/float64(len(parts)))
	})
	if err != nil {
		return nil, err
	}
	chances := make([][]interval.Interval, len(p.times))
	for k := range chances {
		for i, late := range p.late(k) {
			sum := interval.Around(0, p.aliasing()+late)
			for _, part := range parts {
				sum = interval.Add(sum, part[k][i])
			}
			chances[k] = append(chances[k], sum)
		}
	}
	return chances, nil
}

// weight is the factor of a node's value at a time, with that of its conjugate.
func (p *inversion) weight(node int, time float64) complex128 {
	s, w := p.node(node)
	return complex(2/float64(p.count), 0) * w * cmplx.Exp(s*complex(time, 0))
}

// farShare says how far Re s lies on the way from σ to -μ. A node's errors mix the two majorants in that proportion.
func (p *inversion) farShare(s complex128) float64 {
	return min(safe.FineMargin*(p.sigma-real(s)+interval.Unit*p.sigma)/(p.sigma+p.mu), 1)
}

// equation returns that of some nodes, one in each lane. The last node fills the lanes that are left.
func (p *inversion) equation(nodes []int, patience float64) *implicit.Delay {
	d, farthest := p.Delay, chain.Largest(chain.Pick(p.far.passing, p.Watch))
	d.Leak, d.Seconds = kernel.NewBlock(len(p.leak)), patience*max(p.seconds, cost.Quick)
	for lane := range kernel.Lanes {
		node := nodes[min(lane, len(nodes)-1)]
		s, _ := p.node(node)
		for i, leak := range p.leak {
			own := complex(leak, 0)
			if p.timed[i] {
				own += s
			}
			kernel.SetLane(kernel.RowOf(d.Leak, i), lane, own)
		}
		share := p.farShare(s)
		d.Growth[lane] = max(p.near.kappa, (1-share)*p.near.kappa+share*p.far.kappa)
		heaviest := max(cmplx.Abs(p.weight(node, p.first)), cmplx.Abs(p.weight(node, p.horizon)))
		d.Tolerance[lane] = stepShare * p.epsilon / (float64(p.kept()) * heaviest * (p.largestSize() + share*farthest))
	}
	return &d
}

// The roundings in one term of the rule.
const (
	// weightUlps is for a sine, a cosine and an exponential of 4 each, three complex products, and the sum over a batch.
	weightUlps = 32
	// ulpsPerExponent is the relative error of st: 8 for the node, and the time and the product.
	ulpsPerExponent = 10
)

// batch returns the sum of kernel.Lanes terms of the rule, by point and watched row.
func (p *inversion) batch(batch int, patience float64) ([][]interval.Interval, error) {
	var nodes []int
	for node := batch * kernel.Lanes; node < min((batch+1)*kernel.Lanes, p.kept()); node++ {
		nodes = append(nodes, node)
	}
	readings, err := p.march(p.job, p.equation(nodes, patience), p.budgets)
	if err != nil {
		return nil, err
	}
	sums := make([][]interval.Interval, len(readings))
	for k, r := range readings {
		for i, row := range p.Watch {
			sum, errors := 0.0, 0.0
			for lane, node := range nodes {
				s, _ := p.node(node)
				weight, value := p.weight(node, p.times[k]), kernel.Lane(kernel.RowOf(r.Values, i), lane)
				rounding := interval.Unit * (weightUlps + ulpsPerExponent*cmplx.Abs(s)*p.times[k]) * cmplx.Abs(value)
				sum += real(weight * value)
				errors += cmplx.Abs(weight) * (p.near.of(r.Errors, lane, row) + p.farShare(s)*p.far.of(r.Errors, lane, row) + rounding)
			}
			sums[k] = append(sums[k], around(sum, errors))
		}
	}
	return sums, nil
}

// around is a value with its error, or a range that holds every chance if either has overflowed.
func around(value, err float64) interval.Interval {
	if !(math.Abs(value)+err < math.Inf(1)) {
		return interval.Around(0, math.MaxFloat32)
	}
	return interval.Around(value, safe.Margin*err)
}

// march solves an equation of the system for some possible budgets.
func (s *system) march(j *job.Job, d *implicit.Delay, budgets []budget) ([]implicit.Reading, error) {
	places := make([]implicit.Place, len(budgets))
	for k, b := range budgets {
		places[k] = s.place(b)
	}
	return implicit.March(j, d, places)
}
