package mrm

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Earnings is all that an expected reward needs of a structure. It takes no
// memory for each transition, as the impulses themselves would.
type Earnings struct {
	// Values has each state's reward rate, plus each of its mean impulses times its rate.
	Values []float64
	Flows
}

// Flows describes the products of an impulse and its rate.
type Flows struct {
	// Least is the smallest of them, or infinity if there are no impulses.
	Least float64
	// Random says that some impulse is random.
	Random bool
}

// NoFlows are those of a structure without impulses.
var NoFlows = Flows{Least: math.Inf(1)}

// With returns the flows of both.
func (f Flows) With(other Flows) Flows {
	return Flows{min(f.Least, other.Least), f.Random || other.Random}
}

// EarningsOf returns the earnings of a chain that has its rewards.
func EarningsOf(c *chain.Chain) *Earnings {
	earnings := &Earnings{c.Earnings(), NoFlows}
	if c.Impulse == nil && c.Random == nil {
		return earnings
	}
	for e := range int32(len(c.To)) {
		if c.Pays(e) {
			// The cap keeps an overflow apart from having no impulses.
			earnings.Flows = earnings.With(Flows{min(c.Rate[e]*c.MeanImpulse(e), math.MaxFloat64), c.RandomOf(e) != 0})
		}
	}
	return earnings
}

// Earnings returns those of one structure. The caller may change them.
func (m *Model) Earnings(j *job.Job, index int) (*Earnings, error) {
	if index == Clock || m.Rewards[index].Earn == nil {
		c, err := m.Rewarded(j, index)
		if err != nil {
			return nil, err
		}
		return EarningsOf(c), nil
	}
	space, err := m.Space(j)
	if err != nil {
		return nil, err
	}
	r := m.Rewards[index]
	kept, err := r.earnings.get(j, func() (*Earnings, error) { return r.Earn(j, space) })
	if err != nil {
		return nil, err
	}
	return &Earnings{slices.Clone(kept.Values), kept.Flows}, nil
}
