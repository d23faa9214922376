package ctmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/internal/numerics/moments"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// phases pairs each state with a phase of exponential or Erlang work, so that
// completion is absorption in the last state (Rácz and Telek 1999, Lemma 2).
// An impulse finishes a Poisson number of phases. It reports false for other
// work, and where the pairs would be too many.
func (t *task) phases() (product *task, ok bool) {
	const mostTransitions = 5e7 // which take about a gigabyte
	c, phases, rate := t.chain, int32(t.Work.Phases()), t.Work.A
	size := float64(phases) * float64(len(c.To)+c.Len())
	if c.HasImpulses() {
		size *= float64(phases)
	}
	if phases == 0 || c.HasRandom() || phases > 1 && size > mostTransitions {
		return nil, false
	}
	counts, slack := map[float64][]float64{0: {1}}, 0.0 // by impulse, the chances of finishing 0, 1, ... phases
	for _, impulse := range c.Impulse {
		if counts[impulse] != nil {
			continue
		}
		if mean := rate * impulse; mean > largestMean || mean < safe.AboveFloor {
			return nil, false
		}
		counts[impulse] = poissonHead(rate*impulse, int(phases))
		slack = max(slack, roundingsPerChance*float64(len(counts[impulse]))*interval.Unit)
	}
	done := chain.Pair{Mode: phases}
	enter := func(s, phase int32) chain.Pair {
		if phase >= phases {
			return done
		}
		return chain.Pair{State: s, Mode: phase}
	}
	moves := func(list []chain.Move, from chain.Pair) []chain.Move {
		if from == done {
			return list
		}
		s, phase := from.State, from.Mode
		list = append(list, chain.Move{To: enter(s, phase+1), Rate: c.RewardOf(s), Share: rate, Edge: chain.NoEdge})
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			chances := counts[c.ImpulseOf(e)]
			short := min(len(chances), int(phases-phase))
			for finished, chance := range append(chances[:short:short], floats.Sum(chances[short:])) {
				if chance > 0 {
					list = append(list, chain.Move{To: enter(c.To[e], phase+int32(finished)), Rate: c.Rate[e], Share: chance, Edge: e})
				}
			}
		}
		return list
	}
	var starts []chain.Pair
	for _, s := range t.Focus {
		starts = append(starts, chain.Pair{State: s})
	}
	p, err := c.With(chain.Rewards{}).Product(chain.Automaton{Moves: moves}, append(starts, done))
	if err != nil || rate < safe.AboveFloor {
		return nil, false
	}
	const ownRoundings = 4 // the two factors of a rate as they were read, the mean, and their product
	p.Slack += slack + ownRoundings*interval.Unit
	return t.on(p.Chain, p.Starts[:len(t.Focus)]), true
}

const (
	// largestMean keeps the first chance of poissonHead clear of underflow.
	largestMean = 300
	// roundingsPerChance is what each chance adds to the error of the next, and of a sum over them.
	roundingsPerChance = 8
)

// poissonHead lists Poisson chances from 0 on, so far that every tail from at
// most count on is complete to within rounding.
func poissonHead(mean float64, count int) []float64 {
	const spare = 60 // terms, each less than half the one before
	_, last := poisson.Range(mean, uniformize.Tail)
	chances := []float64{math.Exp(-mean)}
	for k := 1; k <= count+int(last)+spare; k++ {
		chances = append(chances, chances[k-1]*mean/float64(k))
	}
	return chances
}

// absorptionMoments solves -Q·mₖ = k·mₖ₋₁ for the moments of the time until the
// last state, which the focus must reach almost surely.
func (t *task) absorptionMoments() ([]query.Row, error) {
	c := t.chain
	inside := c.Reachable(t.Focus, nil)
	inside[c.Len()-1] = false
	states := inside.Members()
	places := chain.Places(c.Len(), states)
	system := linear.NewSystem(t.job, c, c.Delta(), states, places)
	b, relative := slices.Repeat([]float64{1}, len(states)), 0.0
	const share = 1e-3 // each order inherits the worst relative error of the one before
	var rows []query.Row
	for k := 1; k <= t.Order; k++ {
		x, err := system.Solve(b, t.epsilon*share/float64(t.Order))
		if err != nil {
			return nil, err
		}
		worst := 0.0
		for i := range x {
			x[i] = interval.Stretch(x[i], relative)
			if !(x[i].Value < math.MaxFloat64/float64(k+1)) {
				return nil, moments.TooHigh(k)
			}
			b[i] = float64(k+1) * x[i].Value
			worst = max(worst, interval.Error(x[i])/max(x[i].Value, math.SmallestNonzeroFloat64))
		}
		const scaling = 4 * interval.Unit // the product with k+1, and the quotient and the difference in worst
		relative = worst + scaling
		rows = append(rows, query.Row{Values: chain.Pick(x, chain.Pick(places, t.Focus)), Method: byLinearSystem})
	}
	return rows, nil
}
