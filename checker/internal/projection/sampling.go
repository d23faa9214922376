package projection

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/forward"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A model whose paths spread widely needs millions of states, and then every pass
// over them counts. This file has the ways to save some.

// wideSize is the number of states from which a pass takes much longer than some random paths.
const wideSize = 20_000

// sampledEscape follows random paths through the kept states up to a time. It returns the
// share that escapes, or 0 if too few do to tell. It only steers the search.
func (x *explorer) sampledEscape(horizon float64) float64 {
	const (
		// A count of n has a relative error of 1/√n: about a third for the fewest, and an eighth for enough.
		fewestEscapes, enoughEscapes = 8, 64
		// With so many jumps for each kept transition, sampling costs about what finding the states did.
		jumpsPerTransition = 2
	)
	rng := rand.New(rand.NewPCG(uint64(len(x.kept)), 0))
	paths, escapes := 0, 0
	for jumps := jumpsPerTransition * len(x.to); jumps > 0 && escapes < enoughEscapes; paths++ {
		place, time := x.place[x.starts[paths%len(x.starts)]], 0.0
		for jumps--; place != absent && jumps > 0; jumps-- {
			exit := x.kept[place].exit
			time += rng.ExpFloat64() / exit
			if !(time <= horizon) {
				break
			}
			place = x.place[x.successor(place, exit*rng.Float64())]
		}
		if place == absent {
			escapes++
		}
	}
	if escapes < fewestEscapes {
		return 0
	}
	return float64(escapes) / float64(paths)
}

// seedMass spreads the mass along some random paths up to a time. Flowing from the
// starts, it would take a sweep for every few jumps to get there, and meanwhile
// the falling threshold would keep states that no path comes near.
func (x *explorer) seedMass(j *job.Job, horizon float64) error {
	const (
		jumps, leastPaths = 1 << 20, 64 // about a second's worth, and enough paths to show their spread
		stride            = 8           // a sweep fills the gaps between so many jumps
	)
	rng := rand.New(rand.NewPCG(0, 0))
	var visited []int32
	var state []uint64
	for left, path := jumps, 0; left > 0 && j.Context.Err() == nil; path++ {
		state = append(state[:0], x.known.State(x.starts[path%len(x.starts)])...)
		left--
		for step, time := 0, 0.0; step < jumps/leastPaths && time <= horizon; step++ {
			if left%stride == 0 {
				visited = append(visited, x.intern(state))
			}
			found, err := x.expand(state)
			if err != nil {
				return err
			}
			if x.ends(found.Env) {
				break
			}
			target, sojourn := draw(rng, found.Moves)
			copy(state, target)
			time, left = time+sojourn, left-1
		}
	}
	clear(x.mass)
	for _, number := range visited {
		x.mass[number] += 1 / float64(len(visited))
	}
	x.threshold = 1 / float64(len(visited))
	return j.Context.Err()
}

// draw returns the target of a random move, and the time until it is made.
func draw(rng *rand.Rand, moves []mrm.Move) (target []uint64, sojourn float64) {
	exit := 0.0
	for _, move := range moves {
		exit += move.Rate
	}
	sum := exit * rng.Float64()
	for ; len(moves) > 1 && sum >= moves[0].Rate; moves = moves[1:] {
		sum -= moves[0].Rate
	}
	return moves[0].Target, rng.ExpFloat64() / exit
}

// A trend holds the last two sizes at which the gap was known and small, with its logarithm.
type trend struct{ size, logGap [2]float64 }

func (t *trend) add(size int, gap float64) {
	const small = 0.5 // a larger gap is not yet in the tail that sizeFor assumes
	if gap < small && float64(size) > t.size[1] {
		t.size, t.logGap = [2]float64{t.size[1], float64(size)}, [2]float64{t.logGap[1], math.Log(gap)}
	}
}

// sizeFor extrapolates the size at which the gap has shrunk by a factor, or returns 0. In
// three dimensions, the logarithm of a normal tail falls with the volume to the power 2/3.
func (t *trend) sizeFor(shrink float64) float64 {
	const power = 2.0 / 3
	earlier, later := math.Pow(t.size[0], power), math.Pow(t.size[1], power)
	slope := (t.logGap[1] - t.logGap[0]) / (later - earlier)
	if t.size[0] == 0 || !(slope < 0) {
		return 0
	}
	return math.Pow(later+math.Log(shrink)/slope, 1/power)
}

// successor returns the target of the transition of a kept state at which its rates add up to a sum.
func (x *explorer) successor(place int32, sum float64) int32 {
	e, end := x.row(place)
	for ; e < end-1 && sum >= x.rate[e]; e++ {
		sum -= x.rate[e]
	}
	return x.to[e]
}

// suitsOnePass reports whether a forward pass should find the value and the escape probability together.
func (p *projection) suitsOnePass() bool {
	const stiff = 30_000 // steps, beyond which the backward methods for long horizons are likely to win
	rewarded := func(w query.Window) bool { return !w.Reward.Unlimited() }
	plain := p.Kind == query.Until && p.endsAtGoal() && p.Nested == nil && p.Budgets == nil && !p.Extreme
	return p.wide && plain && len(p.focus) == 1 && !slices.ContainsFunc(p.Windows, rewarded) &&
		p.space.MaxExit()*chain.Largest(p.Times()) < stiff
}

// onePass returns the escape probabilities, and keeps the question's own rows.
func (p *projection) onePass(epsilon float64) ([]query.Row, error) {
	const failed, succeeded, escaped, groups = 0, 1, 2, 3
	o, err := p.operands()
	if err != nil {
		return nil, err
	}
	outcome := o.SureGoal.Indicator()
	outcome[p.escaped] = escaped
	q := chain.Question{Chain: p.space.Chain, Value: outcome, Focus: p.focus}.Cut(o.SureStay.Minus(o.SureGoal))
	problem := forward.Problem{Chain: q.Chain, Start: make([]float64, q.Len()), Groups: groups, Epsilon: epsilon}
	problem.Start[q.Focus[0]] = 1
	for _, value := range q.Value {
		problem.Group = append(problem.Group, int32(value))
	}
	chances, err := problem.Uniformize(p.job, p.Times())
	if err != nil {
		return nil, err
	}
	method := query.Method{Bound: numeric.Proved, Engine: "uniformization"}
	var escapes []query.Row
	for _, chance := range chances {
		value := chance[succeeded]
		if p.Complement {
			value = interval.Add(chance[failed], chance[escaped])
		}
		p.own = append(p.own, query.Row{Values: []interval.Interval{value}, Method: method})
		escapes = append(escapes, query.Row{Values: []interval.Interval{chance[escaped]}, Method: method})
	}
	return escapes, nil
}
