package numeric

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/circle"
	"github.com/csrlcheck/csrlcheck/internal/numerics/contour"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/fourier"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sericola"
	"github.com/csrlcheck/csrlcheck/internal/numerics/ticks"
	"github.com/csrlcheck/csrlcheck/internal/numerics/transform"
)

// Auto picks the proving engine whose predicted time is least. It turns to
// Transform, with a warning, only when no proof is within reach.
type Auto struct{}

// Name returns "auto".
func (Auto) Name() string { return "auto" }

// Solve implements Engine.
func (Auto) Solve(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	return solveWith(ctx, p, s, truncated(func(t *joint.Task) (*Solution, error) { return newSelection(t).solve() }))
}

// A selection is Auto's choice of an engine for some points.
type selection struct {
	// asked has the user's epsilon, which may be 0, and task that of a proof.
	asked, task *joint.Task
	cost.Choice[joint.Table]
	best *joint.Plan
	// coarse says that Vaaler has joined the candidates.
	coarse bool
}

// newSelection lists the candidates, those whose planning is cheapest first.
func newSelection(asked *joint.Task) *selection {
	t := aiming(asked, provedEpsilon)
	candidates := []cost.Candidate[joint.Table]{
		candidate(t, Rays{}, sericola.PlanRays), candidate(t, Ticks{}, ticks.Plan),
		candidate(t, Contour{}, contour.Plan), candidate(t, Circle{}, circle.Plan), candidate(t, Fourier{}, fourier.Plan),
	}
	// Bernstein plans by a transient pass. Where that is short it comes first, as it keeps the digits of tiny values.
	place := len(candidates)
	if sericola.PlansQuickly(t) {
		place = 0
	}
	return &selection{asked: asked, task: t, Choice: cost.Choice[joint.Table]{
		Job: t.Job, Subject: joint.Subject, Epsilon: t.Epsilon,
		Candidates: slices.Insert(candidates, place, candidate(t, Bernstein{}, sericola.PlanBernstein)),
		Remedy:     func(seconds float64) string { return advice(t, seconds) },
	}}
}

func (s *selection) choose() (err error) {
	if s.best, err = s.Best(math.Inf(1)); err != nil || !s.task.HasRandom() || s.coarse {
		return err
	}
	// Vaaler aims at less by default, so it competes only where the others are out of reach.
	if s.coarse = s.best == nil || s.best.Seconds > cost.OutOfReachIfRandom; s.coarse {
		s.Candidates = append(s.Candidates, candidate(aiming(s.asked, estimatedEpsilon), Vaaler{}, planVaaler))
		s.best, err = s.Best(math.Inf(1))
	}
	return err
}

func (s *selection) solve() (*Solution, error) {
	for {
		if err := s.choose(); err != nil {
			return nil, err
		}
		if early, late := s.divide(); early != nil {
			return s.solveApart(early, late)
		}
		if why := s.whyEstimate(); why != "" {
			return s.estimateOrHalve(why)
		}
		if s.best == nil {
			return nil, job.Refuse("no engine can prove this, since %v; %s", s.obstacle(), advice(s.task, math.Inf(1)))
		}
		if values, err := s.Carry(s.best); !cost.GaveUp(err) {
			return &Solution{Values: values, Bound: Proved, Engine: s.best.Method}, err
		}
	}
}

// obstacle is the reason of the one engine that could have taken the task at some cost.
func (s *selection) obstacle() error {
	if s.task.HasRandom() {
		return cmp.Or(s.Obstacles[Vaaler{}.Name()], cost.ErrSlow)
	}
	return s.Obstacles[Bernstein{}.Name()]
}

// divide parts the points into those too early for Fourier and the rest, if there
// are both and no quick plan serves them together. Otherwise it returns nil.
func (s *selection) divide() (early, late []int32) {
	t, together := s.task, s.Weight(s.best)
	if together < cost.Noticeable || s.best != nil && s.best.Method == (Fourier{}).Name() {
		return nil, nil
	}
	smooth := fourier.CyclesNeeded(t.Epsilon) / fourier.Cycles(t.Question, 1)
	isLate := chain.SetOf(len(t.Points), func(k int32) bool { return t.Points[k].Time >= smooth })
	if isLate.All() || !isLate.Any() {
		return nil, nil
	}
	p, err := fourier.Plan(t.At(chain.Pick(t.Points, isLate.Members())), min(together/2, cost.LongestPlan))
	if err != nil || s.Weight(p) > together/2 {
		return nil, nil
	}
	return isLate.Not().Members(), isLate.Members()
}

// part returns the selection for some of the points.
func (s *selection) part(members ...int32) *selection {
	return newSelection(s.asked.At(chain.Pick(s.asked.Points, members)))
}

// solveApart chooses for each part of the points by itself.
func (s *selection) solveApart(parts ...[]int32) (*Solution, error) {
	n := len(s.task.Points)
	whole := &Solution{Values: make([][]Interval, n), Bound: Proved, Bounds: make([]Bound, n), Engines: make([]string, n)}
	for _, members := range parts {
		solution, err := s.part(members...).solve()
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
func (s *selection) whyEstimate() string {
	t, best, outOfReach := s.task, s.best, float64(cost.OutOfReach)
	if t.HasRandom() {
		outOfReach = cost.OutOfReachIfRandom
	}
	switch {
	case !t.HasImpulses():
		return ""
	case t.HasRandom() && best == nil:
		return fmt.Sprintf("no engine can prove this for random impulses, since %v", s.obstacle())
	case t.Epsilon < safe.AbsoluteFloor:
		return "" // no estimate comes near such an error
	case t.MaxMemory > 0 && (best == nil || best.Bytes > t.Memory()):
		return "" // a limit that the user set is a reason to refuse, not to weaken the result
	case best == nil:
		return fmt.Sprintf("no proved answer: %v", s.obstacle())
	case best.Bytes > t.Memory():
		return fmt.Sprintf("a proved answer would take more than the %s of memory that there is", job.Bytes(t.Memory()))
	case best.Seconds > outOfReach && transform.Seconds(t) < min(best.Seconds/cost.WorthAProof, cost.OutOfReach):
		return fmt.Sprintf("a proved answer would take about %s", job.Duration(best.Seconds))
	}
	return ""
}

// estimateOrHalve estimates, unless some points could be proved without the others. Those
// are the earliest and least, or the latest, which have had the most cycles.
func (s *selection) estimateOrHalve(why string) (*Solution, error) {
	points := s.task.Points
	order := chain.Identity(len(points))
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(points[a].Time, points[b].Time), cmp.Compare(points[a].Reward, points[b].Reward))
	})
	for k := 0; k < 2 && len(order) > 1; k++ {
		alone := s.part(order[k*(len(order)-1)])
		if err := alone.choose(); err != nil {
			return nil, err
		}
		if alone.best != nil && alone.whyEstimate() == "" {
			return s.solveApart(order[:len(order)/2], order[len(order)/2:])
		}
	}
	insist := ""
	if s.best != nil {
		insist = fmt.Sprintf("; use Settings.Engine %s to insist", s.best.Method)
	}
	s.Job.Warnf("%s. Estimating with the transform engine instead%s", why, insist)
	solution, err := estimating(transform.Solve)(s.asked)
	solution.Engine = Transform{}.Name()
	return solution, err
}
