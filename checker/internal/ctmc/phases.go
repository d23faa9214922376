package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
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
func (t *task) phases() (product *chain.Chain, ok bool) {
	const mostTransitions = 5e7 // which take about a gigabyte
	c, phases, rate := t.chain, t.Work.Phases(), t.Work.A
	size := float64(phases) * float64(len(c.To)+c.Len())
	if c.HasImpulses() {
		size *= float64(phases)
	}
	if phases == 0 || c.HasRandom() || phases > 1 && size > mostTransitions {
		return nil, false
	}
	n, done := int32(c.Len()), int32(c.Len()*phases)
	b, slack := chain.NewBuilder(new(chain.Chain), int(done)+1, 0), 0.0
	counts := map[float64][]float64{} // the chances of finishing 0, 1, ... phases
	for phase := range int32(phases) {
		for s := range n {
			b.State(0)
			if c.RewardOf(s) > 0 && rate*c.RewardOf(s) < leastRate {
				return nil, false
			}
			b.Transition(min((phase+1)*n+s, done), rate*c.RewardOf(s), chain.ImpulseKind{})
			for e := c.Start[s]; e < c.Start[s+1]; e++ {
				impulse := c.ImpulseOf(e)
				if impulse == 0 {
					b.Transition(phase*n+c.To[e], c.Rate[e], chain.ImpulseKind{})
					continue
				}
				if counts[impulse] == nil {
					if rate*impulse > largestMean || rate*impulse*c.Rate[e] < leastRate {
						return nil, false
					}
					counts[impulse] = poissonHead(rate*impulse, phases)
					slack = max(slack, roundingsPerChance*float64(len(counts[impulse]))*interval.Unit)
				}
				rest := 0.0
				for finished, chance := range counts[impulse] {
					next := phase + int32(finished)
					if int(next) < phases {
						b.Transition(next*n+c.To[e], c.Rate[e]*chance, chain.ImpulseKind{})
					} else {
						rest += chance
					}
				}
				b.Transition(done, c.Rate[e]*rest, chain.ImpulseKind{})
			}
		}
	}
	b.State(0)
	product = b.Chain()
	product.Slack = c.Slack + slack + 4*interval.Unit
	return product, true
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
func (t *task) absorptionMoments(c *chain.Chain) ([]query.Row, error) {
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
		relative = worst + 4*interval.Unit
		rows = append(rows, query.Row{Values: chain.Pick(x, chain.Pick(places, t.Focus)), Method: byLinearSystem})
	}
	return rows, nil
}
