package numeric

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/fourier"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
	"github.com/csrlcheck/csrlcheck/internal/numerics/solve"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// Auto picks the proving engine whose predicted time is least. It turns to
// Transform, with a warning, only when no proof is within reach.
type Auto struct{}

// Name returns "auto".
func (Auto) Name() string { return "auto" }

// Solve implements Engine.
func (Auto) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, func(t *task) (*Solution, error) {
		asked := t.epsilon
		t.aim(provedEpsilon)
		return t.onLikelyStates(func(t *task) (*Solution, error) { return (&choice{task: t, asked: asked}).solve() })
	})
}

// A choice is Auto's search for a plan.
type choice struct {
	*task
	// asked is the user's epsilon, which may be 0.
	asked float64
	// failed lists the engines whose plans turned out far slower than predicted.
	failed []Engine

	best *plan
	// obstacle says why the last engine that was tried has no plan.
	obstacle error
}

const (
	// A plan of at most quickSeconds is taken without looking further, as planning takes time too.
	quickSeconds = 0.05
	// tooSlow is the time, in seconds, from which an estimate is preferred to a proof.
	// With random impulses a proof is the exception, and gets less.
	tooSlow, tooSlowIfRandom = 1800, 2
)

func (c *choice) solve() (*Solution, error) {
	for {
		if err := c.choose(); err != nil {
			return nil, err
		}
		if early, late := c.divide(); early != nil {
			return c.solveApart(early, late)
		}
		if why := c.whyEstimate(); why != "" {
			return c.estimateOrHalve(why)
		}
		if c.best == nil {
			return nil, job.Refuse("no engine can prove this, since %v; %s", c.obstacle, c.advice(math.Inf(1)))
		}
		solution, err := c.carryOut(c.best, c.advice(c.best.seconds))
		if errors.Is(err, implicit.ErrSlow) {
			c.Logf("auto: %s gave up, as %v", c.best.engine.Name(), err)
			c.failed = append(c.failed, c.best.engine)
			continue
		}
		if solution != nil {
			solution.Engine = c.best.engine.Name()
		}
		return solution, err
	}
}

// choose asks the engines for plans, those whose planning is cheapest first.
// Each is told the time to beat.
func (c *choice) choose() error {
	type candidate struct {
		engine Engine
		plan   planner
	}
	candidates := []candidate{{Rays{}, planRays}, {Ticks{}, planTicks}, {Contour{}, affordContour}, {Fourier{}, planFourier}}
	// Bernstein plans by a transient pass. Where that is short it comes first, as it keeps the digits of tiny values.
	place, guess := len(candidates), guessBernstein(c.task)
	if guess.weighing*guess.rows < quickSeconds {
		place = 0
	}
	candidates = slices.Insert(candidates, place, candidate{Bernstein{}, affordBernstein})

	c.best = nil
	for _, next := range candidates {
		toBeat := c.weight(c.best)
		if toBeat <= quickSeconds {
			break
		}
		if slices.Contains(c.failed, next.engine) {
			continue
		}
		p, err := next.plan(c.task, min(toBeat, longestPlan))
		limit := new(job.LimitError)
		if _, ok := err.(unsuitable); ok || errors.As(err, &limit) {
			c.Logf("auto: not %s, since %v", next.engine.Name(), err)
			c.noteObstacle(next.engine, err)
			continue
		} else if err != nil {
			return err
		}
		c.Logf("auto: %s would take %s", next.engine.Name(), job.Duration(p.seconds))
		if c.weight(p) < toBeat {
			c.best = p
		}
	}
	return nil
}

// noteObstacle keeps the reason of the one engine that could have taken the task at some cost.
func (c *choice) noteObstacle(engine Engine, reason error) {
	general := Engine(Bernstein{})
	if c.HasRandom() {
		general = Fourier{}
	}
	if engine == general {
		c.obstacle = reason
	}
}

// affordBernstein plans in detail only if a guess promises to beat the given time. If
// there is nothing to beat, it offers the guess, so that the user hears of it at once.
func affordBernstein(t *task, seconds float64) (*plan, error) {
	if t.HasRandom() {
		return nil, unsuitable{"some impulses are random"}
	}
	const freePlanning = 2 // seconds that planning may take, whatever the guess says
	guess := guessBernstein(t)
	planning := min(seconds, freePlanning) / guess.weighing
	if seconds < longestPlan {
		planning /= guessCaution
	}
	rows := max(guess.rowsWithin(guessCaution*seconds), int(min(planning, unfold.Unlimited)))
	if rows >= t.Len() {
		p, err := planBernstein(t, rows)
		if !errors.Is(err, unfold.ErrRows) {
			return p, err
		}
	}
	if seconds < longestPlan {
		return nil, errTooSlow
	}
	solve := func() (*Solution, error) {
		if err := guess.refuseHopeless(t); err != nil {
			return nil, err
		}
		p, err := planBernstein(t, unfold.Unlimited)
		if err != nil {
			return nil, err
		}
		return t.carryOut(p, "use a shorter horizon")
	}
	guessed := max(guess.rows, float64(rows)) * (guess.weighing + guess.recursion)
	return &plan{engine: Bernstein{}, seconds: guessed, solve: solve}, nil
}

// affordContour lists the nodes only if so many steps promise to beat the given time.
func affordContour(t *task, seconds float64) (*plan, error) {
	if t.HasImpulses() {
		return nil, unsuitable{"there are impulses"}
	}
	// Each point takes at least so long for each transition, times the steps to the power 1.5.
	const leastSeconds = 0.2e-9
	least := 0.0
	for _, at := range t.points {
		least += leastSeconds * float64(len(t.To)+t.Len()) * math.Pow(t.MaxExit()*at.Time, 1.5) / float64(t.Workers())
	}
	if least > seconds {
		return nil, errTooSlow
	}
	return planContour(t).offer(), nil
}

// divide parts the points into those too early for Fourier and the rest, if there
// are both and no quick plan serves them together. Otherwise it returns nil.
func (c *choice) divide() (early, late []int) {
	const worthwhile = 1 // seconds
	if c.weight(c.best) < worthwhile || c.best != nil && c.best.engine == Engine(Fourier{}) {
		return nil, nil
	}
	smooth := fourier.CyclesNeeded(c.epsilon) / fourier.Cycles(c.Question, 1)
	var latePoints []Point
	for k, at := range c.points {
		if at.Time < smooth {
			early = append(early, k)
		} else {
			late, latePoints = append(late, k), append(latePoints, at)
		}
	}
	if early == nil || late == nil {
		return nil, nil
	}
	part := *c.task
	part.points = latePoints
	if p, err := planFourier(&part, min(c.weight(c.best)/2, longestPlan)); err != nil || c.weight(p) > c.weight(c.best)/2 {
		return nil, nil
	}
	return early, late
}

// part returns the choice for some of the points.
func (c *choice) part(members ...int) *choice {
	part := *c.task
	part.points = nil
	for _, k := range members {
		part.points = append(part.points, c.points[k])
	}
	return &choice{task: &part, asked: c.asked}
}

// solveApart chooses for each part of the points by itself. The solution has the weakest bound.
func (c *choice) solveApart(parts ...[]int) (*Solution, error) {
	n := len(c.points)
	whole := &Solution{Values: make([][]Interval, n), Bound: Proved, Bounds: make([]Bound, n), Engines: make([]string, n)}
	for _, members := range parts {
		solution, err := c.part(members...).solve()
		if err != nil {
			return nil, err
		}
		for i, k := range members {
			whole.Values[k] = solution.Values[i]
			whole.Bounds[k], whole.Engines[k] = solution.methodAt(i)
		}
		if whole.Bound == Proved {
			whole.Bound, whole.Engine = solution.Bound, solution.Engine
		}
	}
	return whole, nil
}

// whyEstimate says why a proof is out of reach while an estimate is not, or returns "".
func (c *choice) whyEstimate() string {
	const muchQuicker = 10
	patience := float64(tooSlow)
	if c.HasRandom() {
		patience = tooSlowIfRandom
	}
	switch {
	case !c.HasImpulses():
		return ""
	case c.HasRandom() && c.best == nil:
		return fmt.Sprintf("no engine can prove this for random impulses, since %v", c.obstacle)
	case c.epsilon < solve.AbsoluteFloor:
		return "" // no estimate comes near such an error
	case c.MaxMemory > 0 && (c.best == nil || c.best.bytes > c.Memory()):
		return "" // a limit that the user set is a reason to refuse, not to weaken the result
	case c.best == nil:
		return fmt.Sprintf("no proved answer: %v", c.obstacle)
	case c.best.bytes > c.Memory():
		return fmt.Sprintf("a proved answer would take more than the %s of memory that there is", job.Bytes(c.Memory()))
	case c.best.seconds > patience && transformSeconds(c.task) < min(c.best.seconds/muchQuicker, tooSlow):
		return fmt.Sprintf("a proved answer would take about %s", job.Duration(c.best.seconds))
	}
	return ""
}

// estimateOrHalve estimates, unless some points could be proved without the others. Those
// are the earliest and least, or the latest, which have had the most cycles.
func (c *choice) estimateOrHalve(why string) (*Solution, error) {
	order := make([]int, len(c.points))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(c.points[a].Time, c.points[b].Time), cmp.Compare(c.points[a].Reward, c.points[b].Reward))
	})
	for _, k := range []int{order[0], order[len(order)-1]} {
		if len(order) == 1 {
			break
		}
		alone := c.part(k)
		if err := alone.choose(); err != nil {
			return nil, err
		}
		if alone.best != nil && alone.whyEstimate() == "" {
			return c.solveApart(order[:len(order)/2], order[len(order)/2:])
		}
	}
	insist := ""
	if c.best != nil {
		insist = fmt.Sprintf("; use Settings.Engine %s to insist", c.best.engine.Name())
	}
	c.Warnf("%s. Estimating with the transform engine instead%s", why, insist)
	return c.estimate()
}

func (c *choice) estimate() (*Solution, error) {
	t := *c.task
	t.epsilon = c.asked
	solution, err := solveTransform(&t)
	if solution != nil {
		solution.Engine = Transform{}.Name()
	}
	return solution, err
}
