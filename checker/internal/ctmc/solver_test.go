package ctmc

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// The expected values here are closed forms.

func solverOf(m *mrm.Model) Solver {
	return Solver{Model: m, Engine: numeric.Auto{}, Abilities: numeric.Auto{}.Abilities()}
}

// After the impulse of 1, a budget of 2 leaves time 1/2 at rate 2.
func TestNextCountsTheImpulse(t *testing.T) {
	m := querytest.Model(nil, []float64{2, 0}, querytest.Arc{To: 1, Rate: 3, Impulse: 1})
	q := querytest.Question(t, m, query.Next, 1)
	q.Windows[0].Reward = span.Span{High: 2}
	querytest.Holds(t, solverOf(m), q, -math.Expm1(-1.5), 1e-12)
}

func TestTheLongRunWeighsEachBottomComponent(t *testing.T) {
	m := querytest.Model(nil, []float64{0, 4, 8}, querytest.Arc{To: 1, Rate: 3}, querytest.Arc{To: 2, Rate: 1})
	querytest.Holds(t, solverOf(m), querytest.Question(t, m, query.LongRunRate, 0), 5, 1e-9)
}

// The window's own pass is long, and may stop early at this tolerance. The wait before it is exact to rounding.
func TestALateWindowKeepsTheErrorOfItsFirstPass(t *testing.T) {
	const states = 400 // too many to square
	var arcs []querytest.Arc
	for s := range int32(states) {
		arcs = append(arcs, querytest.Arc{From: s, To: (s + 1) % states, Rate: 50 + float64(s)/100},
			querytest.Arc{From: s, To: states, Rate: 1 + float64(s%2)*1e-12})
	}
	m := querytest.Model(nil, make([]float64, states+1), arcs...)
	s := solverOf(m)
	s.NoLumping = true
	errorOf := func(time span.Span) float64 {
		q := querytest.Question(t, m, query.Until, states)
		q.Windows[0].Time, q.Epsilon = time, 0.1
		got := querytest.Holds(t, s, q, -math.Expm1(-time.High), 0.1).Values[0]
		return got.Upper - got.Lower
	}
	alone, late := errorOf(span.Span{High: 20}), errorOf(span.Span{Low: 1e-6, High: 20})
	if !(late >= alone/100) {
		t.Errorf("the window's pass has an error of %g, but the whole only %g", alone, late)
	}
}
