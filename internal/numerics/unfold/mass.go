package unfold

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// Masses are the chances of being in the goal at some times with each impulse total.
type Masses struct {
	*Unfolding
	Watched Watched
	// Rate is the uniformization rate.
	Rate float64
	// Mass is indexed by time, then by watched row. Each time has its Weights.
	Mass    [][]float64
	Weights []*poisson.Weights
	// Fitting is like Mass, but bounds only the part whose reward is within the
	// limit that Weigh was given.
	Fitting [][]float64
	// Rounding covers any sum of masses of one focus state.
	Rounding uniformize.Rounding
}

// Weigh unfolds q and finds its masses. It follows totals up to limit, or less
// far if the chance of fitting with a higher one is negligible.
func Weigh(j *job.Job, q chain.Question, times []float64, limit, negligible float64, maxRows int) (*Masses, error) {
	// Most questions need no more than the first try, and all tries together cost half as much again as the last.
	const firstImpulses, growth = 24, 3
	const tailShare = 1.0 / 16
	for reach := firstImpulses * chain.Largest(q.Impulse); ; reach *= growth {
		u, err := New(j, q, min(reach, limit), maxRows)
		if err != nil {
			return nil, err
		}
		m, err := u.weigh(j, times, tailShare*negligible)
		if err == nil {
			err = m.discount(j, times, limit, negligible)
		}
		if err != nil || reach >= limit || m.Likely(u.Levels(), negligible) <= len(u.Total) {
			return m, err
		}
	}
}

// pass is a transient pass over the rows, in which state s is left at exits[s].
func (m *Masses) pass(j *job.Job, exits []float64, rate float64, times []float64, tail float64) (*uniformize.Pass, error) {
	matrix := sparse.New(len(m.State), func(list []sparse.Entry, row int32) []sparse.Entry {
		for e := m.Rows.Start[row]; e < m.Rows.Start[row+1]; e++ {
			list = append(list, sparse.Entry{Column: m.Rows.To[e], Value: m.Rows.Rate[e] / rate})
		}
		return append(list, sparse.Entry{Column: row, Value: 1 - exits[m.State[row]]/rate})
	})
	p := &uniformize.Pass{
		Task: "weighing impulse totals", Matrix: matrix, Start: m.Start(), Rows: m.Watched.Row,
		Means: uniformize.Scaled(times, rate), Tail: tail,
	}
	return p, p.Run(j)
}

func (u *Unfolding) weigh(j *job.Job, times []float64, tail float64) (*Masses, error) {
	m := &Masses{Unfolding: u, Watched: u.Watch(), Rate: uniformize.Rate(u.Base.Chain, chain.Largest(times))}
	p, err := m.pass(j, u.Exits(), m.Rate, times, tail)
	if err != nil {
		return nil, err
	}
	m.Mass, m.Fitting, m.Weights = p.Sums, p.Sums, p.Weights
	m.Rounding = uniformize.StepRounding(p.Steps+1, max(u.Base.Delta(), u.Rows.Delta()))
	// A sum of masses takes one addition for each level, and every level has the kernels' floor from all below it.
	levels := float64(u.Levels())
	m.Rounding.Relative += levels * interval.Unit
	m.Rounding.Absolute += levels * interval.Unit
	m.Rounding.Floor *= levels * levels
	return m, nil
}

// discount sharpens Fitting by Chernoff's bound, where that is cheap. The chance
// that the rates earn R ≤ x is at most exp(θx)·E[exp(-θR)], and that expectation
// is a transient pass in which paths die at θ times their reward rate.
func (m *Masses) discount(j *job.Job, times []float64, limit, negligible float64) error {
	const (
		fewLevels = 8   // leave too little to save
		slowdown  = 8   // the most steps worth taking, as a multiple of the plain pass's
		tenthMore = 1.1 // also covers the errors of a mass from which the bound is taken away
	)
	theta, exits := -math.Log(negligible)/limit, m.Exits()
	for s := range exits {
		exits[s] += theta * m.Base.RewardOf(int32(s))
	}
	rate := chain.Headroom * chain.Largest(exits)
	if m.Levels() <= fewLevels || !(theta > 0 && m.Rate < rate && rate < slowdown*m.Rate) {
		return nil
	}
	// The tail will be multiplied by up to exp(θ·limit), which is 1/negligible.
	p, err := m.pass(j, exits, rate, times, negligible*negligible/float64(16*m.Levels()))
	if err != nil {
		return err
	}
	const dying = 4 * interval.Unit // θ and ρ, their product, and adding it to an exit rate
	rounding := uniformize.StepRounding(p.Steps+1, max(m.Base.Delta(), m.Rows.Delta())+dying)
	for time, sums := range p.Sums {
		for l := range m.Levels() {
			total := m.Limit
			if l < len(m.Total) {
				total = m.Totals.Float(m.Total[l])
			}
			factor := tenthMore * math.Exp(theta*(limit-total))
			for w := m.Watched.First[l]; w < m.Watched.First[l+1]; w++ {
				surviving := rounding.Widen(p.Weights[time].Sum(sums[w], 1), 1)
				sums[w] = min(m.Mass[time][w], factor*surviving.Upper)
			}
		}
	}
	m.Fitting = p.Sums
	return nil
}

// Likely returns the least number of levels such that the later ones, up to
// the given number, together have a negligible chance of fitting, at all times and in all states.
func (m *Masses) Likely(levels int, negligible float64) int {
	likely := 0
	for _, mass := range m.Fitting {
		sums := make([]float64, len(m.Base.Focus))
		for l := levels - 1; l >= likely; l-- {
			for w := m.Watched.First[l]; w < m.Watched.First[l+1]; w++ {
				i := m.Watched.Focus[w]
				sums[i] += mass[w]
				if sums[i] > negligible {
					likely = l + 1
				}
			}
		}
	}
	return likely
}

// Steady returns the part of q whose reward by any time has no density: the
// paths that keep their first reward rate and meet no random impulse.
func Steady(q chain.Question) chain.Question {
	n := int32(q.Len())
	b := chain.NewBuilder(q.Chain, q.Len()+1, len(q.To))
	for s := range n {
		b.State(q.RewardOf(s))
		for e := q.Start[s]; e < q.Start[s+1]; e++ {
			if q.RewardOf(q.To[e]) == q.RewardOf(s) && q.RandomOf(e) == 0 {
				b.Transition(q.To[e], q.Rate[e], q.KindOf(e))
			} else {
				b.Transition(n, q.Rate[e], chain.ImpulseKind{})
			}
		}
	}
	b.State(q.RewardOf(0))
	return chain.Question{Chain: b.Chain(), Value: append(q.Value[:n:n], 0), Focus: q.Focus}.Cut(nil)
}

// Unlimited stands for no limit on rows but that of memory.
const Unlimited = math.MaxInt32 / 2
