package sericola

import (
	"errors"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
)

// caution is how many times too much a guess can be. It takes every row to need all the coefficients.
const caution = 4

// PlansQuickly reports whether PlanBernstein's pass over the horizon is short.
func PlansQuickly(t *joint.Task) bool {
	g := newGuess(t)
	return g.weighing*g.rows < cost.Quick
}

// PlanBernstein plans in detail only if a guess promises to beat the given time. If there is
// nothing to beat, it offers the guess, so that the user hears of a long wait or a refusal at once.
func PlanBernstein(t *joint.Task, toBeat float64) (*joint.Plan, error) {
	if t.HasRandom() {
		return nil, joint.ErrRandom
	}
	g, contested := newGuess(t), toBeat < cost.LongestPlan
	planning := min(toBeat, cost.FreePlanning) / g.weighing
	if contested {
		planning /= caution
	}
	rows := int(min(planning, unfold.Unlimited))
	if !t.Insists { // a choice deserves the better prediction
		rows = max(rows, g.rowsWithin(caution*toBeat))
	}
	if rows >= t.Len() {
		p, err := planInDetail(t, rows)
		if !errors.Is(err, unfold.ErrRows) {
			return p, err
		}
	}
	if contested {
		return nil, cost.ErrBeaten
	}
	run := func() (joint.Table, error) {
		p, err := planInDetail(t, unfold.Unlimited)
		if err != nil {
			return nil, err
		}
		choice := cost.Choice[joint.Table]{Job: t.Job, Subject: joint.Subject, Remedy: cost.Always("use a shorter horizon")}
		p.Method = "bernstein"
		return choice.Carry(p)
	}
	seconds := max(g.rows, float64(rows)) * (g.weighing + g.recursion)
	return &joint.Plan{Seconds: seconds, Bytes: float64(t.Len()) * g.bytes / caution, Run: run}, nil
}

// A guess predicts the engine's time before any pass over the chain.
type guess struct {
	// weighing is the time that planning takes for each row, and recursion the time of the rest.
	weighing, recursion float64
	// rows is the likely number of pairs of a state and an impulse total.
	rows float64
	// bytes is the memory of the coefficients, for each row.
	bytes float64
}

func newGuess(t *joint.Task) guess {
	rates := t.DistinctRewards()
	spans := float64(len(rates) - 1)
	steps, coefficients, width := 0.0, 0.0, 0.0
	for _, at := range t.Points {
		mean := chain.Headroom*t.MaxExit()*at.Time + 1
		steps = max(steps, mean)
		if spans == 0 {
			continue
		}
		// In the first or the last span, only the coefficients from that end to the budget are needed.
		earning, last := at.Reward/at.Time, len(rates)-1
		needed, kept := spans*mean*mean/2, mean
		for _, share := range []float64{
			(earning - rates[0]) / (rates[1] - rates[0]),
			(rates[last] - earning) / (rates[last] - rates[last-1]),
		} {
			if share < 1 && (share >= 0 || !t.HasImpulses()) {
				needed = min(needed, mean*(max(share, 0)*mean+1)*(1+spans*share/2))
				kept = min(kept, max(share, 0)*mean+1)
			}
		}
		coefficients, width = max(coefficients, needed), max(width, kept)
	}
	entries, workers := 1+float64(len(t.To))/float64(t.Len()), float64(t.Workers())
	g := guess{rows: float64(t.Len()), weighing: steps * entries * cost.WeighEntry / workers}
	g.recursion = (steps*cost.RecursionRow*min(spans, 1) + coefficients*entries*cost.RecursionEntry) / workers
	const slabs, floatBytes = 2, 8
	g.bytes = slabs * floatBytes * spans * width
	if t.HasImpulses() {
		g.rows *= 1 + min(steps, t.LargestBudget()/chain.Largest(t.Impulse))
	}
	return g
}

// rowsWithin is the number of rows that planning and solving can take in some time.
func (g guess) rowsWithin(seconds float64) int {
	return int(min(seconds/(g.weighing+g.recursion), unfold.Unlimited))
}
