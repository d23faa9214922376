package ctmc

import (
	"context"
	"math"
	"reflect"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// An arc is a transition, and a state is its reward rate with its transitions.
type (
	arc struct {
		to            int32
		rate, impulse float64
	}
	state struct {
		reward float64
		arcs   []arc
	}
)

// newTask starts in state 0.
func newTask(t *testing.T, engine numeric.Engine, epsilon float64, states ...state) *task {
	like := &chain.Chain{Rewards: chain.Rewards{Reward: []float64{}, Impulse: []float64{}}}
	b := chain.NewBuilder(like, 0, 0)
	for _, s := range states {
		b.State(s.reward)
		for _, a := range s.arcs {
			b.Transition(a.to, a.rate, chain.ImpulseKind{Fixed: a.impulse})
		}
	}
	blank := &task{
		Solver:   Solver{Engine: engine, Abilities: numeric.Abilities{Delegates: true}},
		Question: &query.Question{Epsilon: epsilon}, job: &job.Job{Context: t.Context()},
		epsilon: epsilon, stop: new(error),
	}
	return blank.on(b.Chain(), []int32{0})
}

// eventually is F, with the given states for its goal.
func (t *task) eventually(goal ...int32) *until {
	set := make(chain.Set, t.chain.Len())
	for _, s := range goal {
		set[s] = true
	}
	return t.between(chain.Full(len(set)), set)
}

func solveOne(t *testing.T, u *until, w query.Window) interval.Interval {
	t.Helper()
	rows, err := u.solve([]query.Window{w}, false)
	if err != nil {
		t.Fatal(err)
	}
	return rows[0].Values[0]
}

func holds(t *testing.T, got interval.Interval, want float64) {
	t.Helper()
	if !(got.Lower <= want && want <= got.Upper) {
		t.Errorf("got %v, which misses %v", got, want)
	}
}

// A spy passes problems on to the bernstein engine at its best, and keeps them.
type spy struct{ problems []numeric.Problem }

func (*spy) Name() string { return "spy" }

func (s *spy) Solve(ctx context.Context, p *numeric.Problem, _ numeric.Settings) (*numeric.Solution, error) {
	s.problems = append(s.problems, *p)
	return numeric.Bernstein{}.Solve(ctx, p, numeric.Settings{Epsilon: 1e-12})
}

func upTo(x float64) span.Span { return span.Span{High: x} }

// Two states swap quickly, and each leaves for the goal at rate 1. So the goal is
// met by time 30 with chance 1 - exp(-30), far more than by the shortened horizon.
func TestAShortenedHorizonCountsThePathsThatHadNotEnded(t *testing.T) {
	engine := new(spy)
	u := newTask(t, engine, 0.1,
		state{1, []arc{{1, 50, 0}, {2, 1, 0}}}, state{2, []arc{{0, 50, 0}, {2, 1, 0}}}, state{}).eventually(2)
	got := solveOne(t, u, query.Window{Time: upTo(30), Reward: upTo(59)})
	if engine.problems[0].Points[0].Time > 10 {
		t.Fatalf("the horizon was not shortened: %v", engine.problems[0].Points)
	}
	holds(t, got, 1-math.Exp(-30))
}

// The reward before the goal is exponential with mean 1, however fast the two states swap.
func TestAnAmpleBudgetCountsThePathsThatSpendIt(t *testing.T) {
	task := newTask(t, nil, 0.1, state{1, []arc{{1, 500, 0}, {2, 1, 0}}}, state{0, []arc{{0, 1, 0}}}, state{})
	got := solveOne(t, task.eventually(2), query.Window{Time: span.All, Reward: upTo(12)})
	if got.Upper-got.Lower < 1e-3 {
		t.Fatalf("the clock was run: %v", got)
	}
	holds(t, got, 1-math.Exp(-12))
}

// The goal needs 200 jumps, which is beyond any count, but possible.
func TestCountingCountsThePathsThatItCutsOff(t *testing.T) {
	u := newTask(t, nil, 1e-6, state{0, []arc{{1, 1, 1}}}, state{0, []arc{{0, 1, 1}}}).eventually(0)
	w := query.Window{Time: upTo(1), Reward: span.Above(200, false)}
	p, err := u.count(counter{u.chain.Impulse, w.Reward}, 1)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := p.solve([]query.Window{{Time: w.Time, Reward: span.All}}, false)
	if err != nil || p.cuts == 0 || rows[0].Values[0].Upper == 0 {
		t.Errorf("got %v, %v, want a positive upper end", rows, err)
	}
}

func TestABreachIsTheSameProblemAsTheRewardAtTheDeadline(t *testing.T) {
	engine := new(spy)
	u := newTask(t, engine, 1e-6, state{0, []arc{{1, 0.1, 0}}}, state{1, []arc{{0, 2, 0}}}).eventually(0, 1)
	solveOne(t, u, query.Window{Time: upTo(20), Reward: span.Above(0.7, true)})
	solveOne(t, u, query.Window{Time: span.At(20), Reward: span.Above(0.7, true)})
	if len(engine.problems) != 2 || !reflect.DeepEqual(engine.problems[0], engine.problems[1]) {
		t.Errorf("got the problems %+v, want two equal ones", engine.problems)
	}
}

func TestRoutes(t *testing.T) {
	ending := []state{{1, []arc{{1, 1, 0}}}, {0, nil}}
	once := []state{{1, []arc{{1, 1, 0}}}, {2, []arc{{2, 1, 0}}}, {0, nil}}
	cycle := func(outside, inside, impulse float64) []state {
		return []state{{outside, []arc{{1, 1, impulse}}}, {inside, []arc{{0, 1, 0}}}}
	}
	late, some := span.Span{Low: 1, High: 5}, span.Span{Low: 3, High: 4}
	for i, c := range []struct {
		states       []state
		time, reward span.Span
		want         route
	}{
		{ending, upTo(1), some, impossible},
		{ending, upTo(1), upTo(2), timeOnly},
		{cycle(2, 2, 0), late, some, timeOnly},
		{once, span.At(2), upTo(3), snapshot},
		{ending, late, some, firstPassage},
		{once, late, upTo(3), lateWindow},
		{once, late, span.Above(1.5, false), lastVisit},
		{once, upTo(3), some, bothEnds},
		{cycle(1, 2, 0), span.All, some, dual},
		{cycle(1, 2, 0), late, some, dual},
		{cycle(0, 1, 1), upTo(5), span.Above(2, true), lastVisit},
		{cycle(0, 1, 1), upTo(5), some, bothEnds},
		{cycle(0, 1, 2), upTo(5), some, discretized},
		{cycle(0, 0, 1), late, some, counted},
		{cycle(1, 0, 0), upTo(5), span.Above(2, true), discretized},
	} {
		got := newTask(t, nil, 1e-6, c.states...).eventually(1).route(&query.Window{Time: c.time, Reward: c.reward})
		if got != c.want {
			t.Errorf("case %d takes route %d, want %d", i, got, c.want)
		}
	}
}

func TestCarryPassesOnTheErrorsOfItsInputs(t *testing.T) {
	for _, input := range []interval.Interval{interval.Around(0.5, 1e-3), interval.Around(1e-30, 1e-40)} {
		values, widen := carry([]interval.Interval{input})
		got := widen(interval.Point(values[0]))
		holds(t, got, input.Lower)
		holds(t, got, input.Upper)
		if !(interval.Error(got) < 20*interval.Error(input)) {
			t.Errorf("%v became %v", input, got)
		}
	}
}
