package unfold

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
)

type edge struct {
	from, to      int32
	rate, impulse float64
}

// question starts in state 0, and has the last state for its goal.
func question(rewards []float64, edges ...edge) chain.Question {
	b := chain.NewBuilder(&chain.Chain{Rewards: chain.Rewards{Reward: rewards, Impulse: []float64{}}}, 0, 0)
	for s, reward := range rewards {
		b.State(reward)
		for _, e := range edges {
			if int(e.from) == s {
				b.Transition(e.to, e.rate, chain.ImpulseKind{Fixed: e.impulse})
			}
		}
	}
	value := make([]float64, len(rewards))
	value[len(value)-1] = 1
	return chain.Question{Chain: b.Chain(), Value: value, Focus: []int32{0}}
}

func newJob(t *testing.T) *job.Job { return &job.Job{Context: t.Context(), Threads: 1} }

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func holds(t *testing.T, what string, got interval.Interval, want, width float64) {
	t.Helper()
	if !(got.Lower <= want && want <= got.Upper && got.Upper-got.Lower <= width) {
		t.Errorf("%s: got %v, want %v within %g", what, got, want, width)
	}
}

func TestTotalsAreExactAndCapped(t *testing.T) {
	q := question([]float64{0}, edge{0, 0, 1, 0.1}, edge{0, 0, 1, 0.2})
	u := must(New(newJob(t), q, 0.3, Unlimited))
	var totals []float64
	for _, total := range u.Total {
		totals = append(totals, u.Totals.Float(total))
	}
	if !slices.Equal(totals, []float64{0, 0.1, 0.2, 0.3}) || u.Levels() != 5 {
		t.Errorf("got the totals %v in %d levels, want 0 to 0.3 and one level above", totals, u.Levels())
	}
	if _, err := New(newJob(t), q, 100, 10); !errors.Is(err, ErrRows) {
		t.Errorf("with too few rows: got the error %v", err)
	}
}

// One loop with an impulse is a Poisson process.
func TestMassesOfAPoissonProcess(t *testing.T) {
	const rate, time, negligible = 3, 20, 1e-9
	m := must(Weigh(newJob(t), question([]float64{0}, edge{0, 0, rate, 1}), []float64{time}, 1000, negligible, Unlimited))
	counts := distuv.Poisson{Lambda: rate * time}
	for l := range m.Total {
		got := m.Rounding.Widen(m.Weights[0].Sum(m.Mass[0][l], 1), 1)
		holds(t, "a mass", interval.Stretch(got, 1e-12), counts.Prob(float64(l)), 1e-9) // the stretch is for gonum
	}
	left := counts.Survival(float64(m.Likely(m.Levels(), negligible) - 1))
	if !(left <= 1.1*negligible && left > negligible/10) {
		t.Errorf("the unlikely levels have the chance %g, want just under %g", left, negligible)
	}
}

// The rate earns exactly the time, so a level fits wholly or not at all.
func TestChernoffsBoundKeepsWhatFitsAndDropsTheRest(t *testing.T) {
	const time, limit = 20, 40
	m := must(Weigh(newJob(t), question([]float64{1}, edge{0, 0, 1, 1}), []float64{time}, limit, 1e-6, Unlimited))
	for l := range m.Total {
		share := m.Fitting[0][l] / m.Mass[0][l]
		if l <= limit-time && share != 1 || l > limit-time+10 && !(share < 0.05) {
			t.Errorf("level %d keeps %g of its mass", l, share)
		}
	}
}

// State 0 earns at rate 2 until it leaves at rate 3. State 1 earns nothing, and pays 0.5 to go on.
func toll() chain.Question {
	return question([]float64{2, 0, 0}, edge{0, 1, 3, 0}, edge{1, 2, 1, 0.5})
}

func TestReachWithinABudget(t *testing.T) {
	budgets := []Budget{{Reward: 0.4}, {Reward: 0.5}, {Reward: 1.5}, {Reward: 9}}
	for k, got := range must(ReachWithin(newJob(t), toll(), budgets, 1e-9)) {
		holds(t, "the chance", got[0], -math.Expm1(-1.5*max(budgets[k].Reward-0.5, 0)), 1e-9)
	}
}

// Each term of the clock's bound is made large, and must then show in the interval.
func TestEachErrorOfTheDualCounts(t *testing.T) {
	fresh := func() *dual { return must(newDual(newJob(t), toll(), chain.Set{true, true, false}, 2)) }
	const ticks, gain = 9, 3
	for name, c := range map[string]struct {
		spoil func(*dual)
		least float64
	}{
		"rounding of the ticks": {func(c *dual) { c.delta = 1e-6 }, 0.5 * 53e-6 * ticks},
		"relative solves":       {func(c *dual) { c.relative = 1e-3 }, 0.5e-3},
		"absolute solves":       {func(c *dual) { c.absolute = 1e-3 }, 1e-3 * (ticks + 2) * gain},
	} {
		k := fresh()
		c.spoil(k)
		if got := interval.Error(k.widen(interval.Point(0.5), ticks, gain)); !(got >= c.least) {
			t.Errorf("%s: the error is %g, want at least %g", name, got, c.least)
		}
	}

	k := fresh()
	x := k.Start()
	if err := k.passInstants(x, nil, 0, 1e-9); err != nil || !(k.relative > 0) {
		t.Errorf("a solve left the relative error %g, and the error %v", k.relative, err)
	}
	k = fresh()
	if err := k.passInstants(x, nil, 0, safe.TinyTolerance); err != nil || !(k.absolute > 0) {
		t.Errorf("a solve that missed its tolerance left the absolute error %g, and the error %v", k.absolute, err)
	}
}

func TestADroppedRightSideCounts(t *testing.T) {
	q := question([]float64{0, 0, 0}, edge{0, 2, 0.25, 0}, edge{1, 2, 1, 0})
	k := must(newDual(newJob(t), q, chain.Set{true, true, false}, 1))
	x := k.Start()
	b := linear.NewRightSide(2)
	b.Add(0, 1e-120, 1)
	b.Add(1, 1, 1)
	if err := k.solveLevel(x, 0, b, 1e-9); err != nil || !(x[0]+k.absolute >= 4e-120) {
		t.Errorf("got %g with the absolute error %g, want 4e-120; the error is %v", x[0], k.absolute, err)
	}
}

// With all values 1 the sum is 1, however coarse the Poisson weights, and with values 0 it may still be the tail.
func TestTheDualSumCoversItsTail(t *testing.T) {
	k := must(newDual(newJob(t), toll(), chain.Set{true, true, false}, 9))
	history := slices.Repeat([][]float64{make([]float64, len(k.watched.Row))}, 200)
	got := k.sum(history, Budget{Reward: 9}, 0.1, func(*poisson.Weights, float64) float64 { return 5 })[0]
	if want := 5 * poisson.New(k.rate*8.5, 0.1).Tail; !(got.Upper >= 0.99*want) {
		t.Errorf("got %v, want it to reach %g", got, want)
	}
}

// Earning at rate 2 is interrupted at rate 3 for a mean time of 1/4, so the time
// to earn x is x/2 plus a compound Poisson sum.
func TestCompletionMoments(t *testing.T) {
	q := question([]float64{2, 0}, edge{0, 1, 3, 0}, edge{1, 0, 4, 0})
	c := must(Complete(newJob(t), q.Chain, chain.Full(2), q.Focus, 10, 2, 1e-9))
	for _, x := range []float64{0.125, 1, 10} {
		breaks := 1.5 * x
		mean, variance := x/2+breaks/4, breaks*2/16
		holds(t, "the mean", c.Moment(x, 1)[0], mean, 1e-8)
		holds(t, "the second moment", c.Moment(x, 2)[0], variance+mean*mean, 1e-7)

		// With a coarse tail, the terms left out are far above 1, and the bound must say so.
		coarse := *c
		coarse.tail = 0.01
		holds(t, "the second moment, coarsely", coarse.Moment(x, 2)[0], variance+mean*mean, math.Inf(1))
	}
}

// Impulses of 1 come at rate 2, and the one that reaches the amount exactly completes the work.
func TestAnImpulseThatReachesTheAmountCompletesIt(t *testing.T) {
	q := question([]float64{0}, edge{0, 0, 2, 1})
	c := must(Complete(newJob(t), q.Chain, chain.Full(1), q.Focus, 4, 1, 1e-9))
	holds(t, "three impulses", c.Moment(3, 1)[0], 1.5, 1e-8)
	holds(t, "four impulses", c.Moment(3.5, 1)[0], 2, 1e-8)
}
