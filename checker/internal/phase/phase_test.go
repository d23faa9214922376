package phase

import (
	"errors"
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/numeric"
)

type arc = querytest.Arc

func erlang(rate, phases float64) distribution.Named {
	return distribution.Named{Name: distribution.Erlang, A: rate, B: phases}
}

func solver(delays []distribution.Named, rewards []float64, arcs ...arc) Solver {
	auto := numeric.Auto{}
	return Solver{ctmc.Solver{Model: querytest.Model(delays, rewards, arcs...), Engine: auto, Abilities: auto.Abilities()}}
}

// Each step belongs to the first event with chance 3/5, which wins if it gets 2 of the first 4.
func TestOverlappingEventsAreProved(t *testing.T) {
	s := solver([]distribution.Named{erlang(3, 2), erlang(2, 3)}, make([]float64, 4),
		arc{To: 1, Rate: 0.25, Event: 1}, arc{To: 2, Rate: 1, Event: 2}, arc{To: 3, Rate: 0.75, Event: 1})
	wins := 1 - math.Pow(0.4, 4) - 4*0.6*math.Pow(0.4, 3)
	row := querytest.Holds(t, s, querytest.Question(t, s.Markov.Model, query.Until, 1), wins/4, 1e-9)
	if row.Bound != numeric.Proved {
		t.Errorf("the bound is %s", row.Bound)
	}
}

// The mean time to fire is 3/2 if the clock survives the jumps between states 0 and 1.
func TestAClockRunsOnWhileItsEventIsEnabled(t *testing.T) {
	s := solver([]distribution.Named{erlang(2, 3)}, []float64{1, 1, 0},
		arc{To: 1, Rate: 5}, arc{To: 2, Rate: 1, Event: 1, Impulse: 10},
		arc{From: 1, Rate: 7}, arc{From: 1, To: 2, Rate: 1, Event: 1, Impulse: 10})
	querytest.Holds(t, s, querytest.Question(t, s.Markov.Model, query.UntilGoal, 2), 11.5, 1e-9)
}

// An event that loops starts afresh, and so fires once in each mean delay.
func TestFiringRestartsTheClock(t *testing.T) {
	s := solver([]distribution.Named{erlang(2, 8)}, []float64{0}, arc{Rate: 1, Event: 1, Impulse: 1})
	querytest.Holds(t, s, querytest.Question(t, s.Markov.Model, query.LongRunRate, 0), 0.25, 1e-9)
}

// An attempt succeeds with chance (2/3)² and lasts (1 - 4/9)/1 on average, so success takes 5/4 in state 0.
func TestADisabledEventLosesItsClock(t *testing.T) {
	s := solver([]distribution.Named{erlang(2, 2)}, []float64{1, 0, 0},
		arc{To: 1, Rate: 1}, arc{To: 2, Rate: 1, Event: 1}, arc{From: 1, Rate: 1})
	querytest.Holds(t, s, querytest.Question(t, s.Markov.Model, query.UntilGoal, 2), 1.25, 1e-9)
}

func TestNextAndHopelessProofsAreDeclined(t *testing.T) {
	// The mean reward must follow a million laps of a thousand phases.
	s := solver([]distribution.Named{erlang(1e3, 1e3)}, []float64{1, 0}, arc{To: 1, Rate: 1, Event: 1}, arc{From: 1, Rate: 1, Event: 1})
	for kind, order := range map[query.Kind]int{query.Next: 0, query.Moments: 2} {
		q := querytest.Question(t, s.Markov.Model, kind, 0, 1e6)
		q.Order = order
		if _, err := s.Solve(querytest.Job(t), q); !errors.As(err, new(*query.Declined)) {
			t.Errorf("kind %d: got the error %v", kind, err)
		}
	}
}

// The weights 1 and 3 of an event's two transitions are shares of its firing, and do not change its mean time of 1.
func TestWeightsShareAFiring(t *testing.T) {
	s := solver([]distribution.Named{erlang(2, 2)}, []float64{1, 0}, arc{To: 1, Rate: 1, Event: 1}, arc{To: 1, Rate: 3, Event: 1})
	querytest.Holds(t, s, querytest.Question(t, s.Markov.Model, query.UntilGoal, 1), 1, 1e-9)
}
