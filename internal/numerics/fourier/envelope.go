package fourier

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// This file proves a distribution from its transform alone, however rough it is, by the polynomials
// of Vaaler (1985). The error falls only as 1/nodes, so it suits small models and coarse errors.
// "vaaler" in docs/stiff.md derives the bound.

// Exponents holds one z for each lane.
type Exponents = [kernel.Lanes]complex128

// A Transform is E[exp(zY); some event] for a reward Y ≥ 0, from several starts.
type Transform struct {
	// Width is the number of starts, and States that of the dense matrices behind At.
	Width, States int
	// At returns a complex row for each start, and a bound on their errors. The exponents share a negative real part.
	At func(z Exponents) (rows []float64, err float64)
	// Seconds predicts the time of At for exponents of some size.
	Seconds func(size float64) float64
}

// An envelope encloses the chances at some budgets that share a period.
type envelope struct {
	*Transform
	job     *job.Job
	epsilon float64
	members []int32
	budgets []float64
	// The period is W, and the damping a.
	period, damping float64
	// values[k][i] is the transform at -(a + iωₖ), from start i.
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

// Enclose plans for the chance of the event with Y ≤ x, by budget x and start. One that is not positive
// gets zeros. The intervals also hold the chance of Y < x, and so are wide where Y has an atom.
func (t *Transform) Enclose(j *job.Job, budgets []float64, epsilon float64) (*joint.Plan, error) {
	order := chain.SetOf(len(budgets), func(k int32) bool { return budgets[k] > 0 }).Members()
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(budgets[b], budgets[a]) })
	var envelopes []*envelope
	var e *envelope
	for _, k := range order {
		if e == nil || closeBudgets*budgets[k] < e.budgets[0] {
			e = &envelope{Transform: t, job: j, epsilon: min(max(epsilon, vaalerFloor), 1), period: periodsPerBudget * budgets[k]}
			if !(safe.LeastRate < e.period && e.period < safe.MostRate) {
				return nil, cost.Unsuitable("the budget leaves the range of its numbers")
			}
			e.damping, envelopes = -math.Log(wrapShare*e.epsilon)/e.period, append(envelopes, e)
		}
		e.members, e.budgets = append(e.members, k), append(e.budgets, budgets[k])
	}
	plan := &joint.Plan{Floor: vaalerFloor / 4}
	for _, e := range envelopes {
		const bytesPerValue, matrices = 16, 8
		nodes, workers := float64(e.firstNodes()), float64(j.Workers())
		node := t.Seconds(imag(e.exponent(e.firstNodes())))/kernel.Lanes + cost.SeriesTerm*float64(len(e.members)+1)
		plan.Seconds += nodes * node / workers
		plan.Bytes = max(plan.Bytes, bytesPerValue*(nodes*float64(t.Width+2)+matrices*kernel.Lanes*workers*float64(t.States)*float64(t.States)))
	}
	plan.Run = func() (joint.Table, error) {
		chances := make(joint.Table, len(budgets))
		for k := range chances {
			chances[k] = make([]interval.Interval, t.Width)
		}
		for _, e := range envelopes {
			if err := e.fill(chances); err != nil {
				return nil, err
			}
		}
		return chances, nil
	}
	return plan, nil
}

// firstNodes is enough for a usual density. The slope of the damped step counts as one too.
func (e *envelope) firstNodes() int {
	return kernel.Padded(int((e.damping*e.period+usualDensity)/(2*(1-2*wrapShare)*e.epsilon)) + 1)
}

// fill adds nodes until the error is met, and then puts the members' chances in a table.
func (e *envelope) fill(chances joint.Table) error {
	// Nodes are never wasted, and half as many are often enough.
	for nodes := kernel.Padded(e.firstNodes()/2 + 1); ; {
		if err := e.extend(nodes); err != nil {
			return err
		}
		worst := 0.0
		for k, member := range e.members {
			chances[member] = e.enclose(e.budgets[k])
			worst = max(worst, interval.Worst(chances[member]))
		}
		// The error falls as 1/nodes. Ask for a little more, so that one more round is enough.
		const more = 1.2
		needed := more * float64(nodes) * worst / e.epsilon
		if worst <= (1-wrapShare)*e.epsilon || !(needed < mostGrowth*float64(e.firstNodes())) {
			e.job.Logf("vaaler: %d states, %d nodes", e.States, nodes)
			e.values, e.errors = nil, nil
			return nil
		}
		nodes = kernel.Padded(int(needed) + 1)
	}
}

// extend computes the nodes up to a count.
func (e *envelope) extend(nodes int) error {
	known := len(e.values)
	e.values, e.errors = append(e.values, make([][]complex128, nodes-known)...), append(e.errors, make([]float64, nodes-known)...)
	var done atomic.Int64
	return e.job.Each((nodes-known)/kernel.Lanes, func(_, batch int) error {
		first := known + batch*kernel.Lanes
		var z Exponents
		for lane := range z {
			z[lane] = -e.exponent(first + lane)
		}
		rows, err := e.At(z)
		for lane := range z {
			for row := range slices.Chunk(rows, kernel.BlockWidth) {
				e.values[first+lane] = append(e.values[first+lane], kernel.Lane(row, lane))
			}
			e.errors[first+lane] = err
		}
		return e.job.Step("vaaler", float64(done.Add(kernel.Lanes))/float64(nodes-known))
	})
}

// exponent is a + iω at a node.
func (e *envelope) exponent(node int) complex128 {
	return complex(e.damping, 2*math.Pi*float64(node)/e.period)
}

// enclose returns, for each start, the chance of the event with a reward within a budget.
func (e *envelope) enclose(budget float64) []interval.Interval {
	count, jump := float64(len(e.values)), -math.Expm1(-e.damping*e.period)
	middle, radius, errors := make([]float64, e.Width), make([]float64, e.Width), 0.0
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

// Generator returns the matrices whose exponentials give E[exp(zY)] on a chain, where the
// states have the given reward rates, and end their paths at the given rates. Either may be nil.
func Generator(c *chain.Chain, rates, ending []float64, z Exponents) *dense.Generator {
	type transform struct {
		values Exponents
		err    float64
	}
	transforms, g := map[chain.ImpulseKind]*transform{}, dense.NewGenerator(c.Len())
	transformOf := func(kind chain.ImpulseKind) *transform {
		if transforms[kind] != nil {
			return transforms[kind]
		}
		// The error is a share of the size at the frequency 0, which is tiny for an impulse far beyond the budget.
		t, impulse, size := new(transform), c.Distribution(kind), 1.0
		if value, relative := generating(impulse, complex(real(z[0]), 0)); relative < 0.5 {
			size = min(real(value)*(1+2*relative)+safe.Underflow, 1)
		}
		for lane := range z {
			value, relative := generating(impulse, z[lane])
			t.values[lane], t.err = value, max(t.err, relative*size)
		}
		transforms[kind] = t
		return t
	}
	const earningUlps = 8 // of a reward rate less the least, of the exponent, and of their product
	delta := c.Delta() + earningUlps*interval.Unit
	for s := range c.Len() {
		exit, rate := 0.0, 0.0
		if ending != nil {
			exit = ending[s]
		}
		if rates != nil {
			rate = rates[s]
		}
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			t := transformOf(c.KindOf(e))
			for lane, value := range t.values {
				g.Add(s, int(c.To[e]), lane, complex(c.Rate[e], 0)*value)
			}
			exit, g.Errors[s] = exit+c.Rate[e], g.Errors[s]+c.Rate[e]*t.err
		}
		for lane := range z {
			earning := z[lane] * complex(rate, 0)
			g.Add(s, s, lane, earning-complex(exit, 0))
			g.Sizes[s] = max(g.Sizes[s], 2*exit+dense.Size(earning))
		}
		g.Errors[s] += 2 * delta * g.Sizes[s]
	}
	return g
}
