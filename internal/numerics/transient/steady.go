package transient

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
)

// A steadyState detects that a walk has settled, with a proof (compare Malhotra, Muppala and Trivedi 1994).
// It bounds all later vectors of a walk. They lie between the least and
// the greatest entry now, and no entry moves by more than drift.
type steadyState struct {
	chain          *chain.Chain
	matrix         *sparse.Matrix
	delta, largest float64

	least, most, drift float64

	// bottoms lists the states of each bottom component that has several.
	bottoms [][]int32
	// passing is the chance of not yet being in a bottom component.
	passing *sparse.Walk
	spreads []spread
}

// A spread is the widest range of values within one bottom component, after so many steps.
type spread struct {
	steps int
	width float64
}

// update returns the width of the bounds.
func (o *steadyState) update(team *job.Team, w *sparse.Walk) float64 {
	const worthwhile = 2000 // steps
	o.least, o.most = w.Range()
	if w.Steps > worthwhile {
		if o.spreads == nil {
			o.findBottoms(team)
		}
		if o.passing != nil {
			o.follow(w)
		}
	}
	return min(o.most-o.least, 2*o.drift)
}

func (o *steadyState) findBottoms(team *job.Team) {
	cs := o.chain.Components()
	if o.spreads = []spread{{0, 0}}; len(cs.Bottom) == 1 {
		return
	}
	for k, bottom := range cs.Bottom {
		if states := cs.Members(k); bottom && len(states) > 1 {
			o.bottoms, o.spreads[0].width = append(o.bottoms, states), o.largest
		}
	}
	passing := chain.SetOf(o.chain.Len(), func(s int32) bool { return !cs.Bottom[cs.Of[s]] })
	o.passing = o.matrix.Walk(team, passing.Indicator())
}

// follow sets the drift. Once a path is in a bottom component, an earlier
// spread limits what more steps can change. The chance of still passing is
// followed for a sixteenth of the steps, and a power of it bounds the rest.
func (o *steadyState) follow(w *sparse.Walk) {
	const lag = 16
	for o.passing.Steps < w.Steps/lag {
		o.passing.Step()
	}
	_, chance := o.passing.Range()
	chance = uniformize.StepRounding(o.passing.Steps+1, o.delta).Widen(interval.Point(chance), 1).Upper
	o.drift = math.Inf(1)
	for _, earlier := range o.spreads {
		stillPassing := math.Pow(chance, float64((w.Steps-earlier.steps)/o.passing.Steps))
		o.drift = min(o.drift, earlier.width+2*o.largest*stillPassing)
	}
	now, rounding := spread{steps: w.Steps}, uniformize.StepRounding(w.Steps+1, o.delta)
	for _, states := range o.bottoms {
		least, most := math.Inf(1), 0.0
		for _, s := range states {
			least, most = min(least, w.X[o.matrix.Place(s)]), max(most, w.X[o.matrix.Place(s)])
		}
		values := rounding.Widen(interval.Between(least, most), o.largest)
		now.width = max(now.width, values.Upper-values.Lower)
	}
	o.spreads = append(o.spreads, now)
}
