package numeric

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/circle"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/fourier"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sericola"
	"github.com/csrlcheck/csrlcheck/internal/numerics/ticks"
)

var moreStiff = flag.Int("stiff", 1, "multiply the number of random stiff models")

// A stiffShape says what kind of model to draw.
type stiffShape struct {
	rates    int // the number of distinct reward rates
	impulses bool
	// cycles is the horizon, in mean stays of the slowest state. The fastest is up to speed times as fast.
	cycles, speed float64
}

// withEnd sends the last transition of p, at a low rate, to a new absorbing state of the goal.
// That earns nothing, or what the first state does, or more than any other.
func withEnd(rng *rand.Rand, p *Problem, rate float64) *Problem {
	n := len(p.Goal)
	p.To[len(p.To)-1], p.Rate[len(p.To)-1] = int32(n), rate
	if rng.IntN(2) == 0 {
		clear(p.Goal)
	}
	p.Start, p.Goal, p.States = append(p.Start, int32(len(p.To))), append(p.Goal, true), append(p.States, int32(n))
	p.RewardRate = append(p.RewardRate, []float64{0, 0, p.RewardRate[0], 9}[rng.IntN(4)])
	return p
}

// drawStiff draws a model whose faster states earn more or, half the time, less.
func drawStiff(rng *rand.Rand, shape stiffShape) *Problem {
	n := 3 + rng.IntN(3)
	p := &Problem{Start: []int32{0}, Above: rng.IntN(2) == 0}
	base, mirrored, certain := float64(rng.IntN(3))/10, rng.IntN(2) == 0, rng.IntN(2) == 0
	for s := range n {
		class := s * shape.rates / n
		exit := (1 + rng.Float64()) * math.Pow(shape.speed, float64(s)/float64(n-1)*rng.Float64())
		if mirrored {
			class = shape.rates - class
		}
		p.RewardRate = append(p.RewardRate, base+1.5*float64(class))
		for _, to := range []int{(s + 1) % n, rng.IntN(n), 0} {
			p.To, p.Rate = append(p.To, int32(to)), append(p.Rate, exit*(0.2+rng.Float64()/2))
			if shape.impulses {
				p.Impulse = append(p.Impulse, 0.5*float64(max(rng.IntN(6)-3, 0)))
			}
		}
		p.Start = append(p.Start, int32(len(p.To)))
		p.Goal, p.States = append(p.Goal, certain || s == 1 || rng.IntN(2) == 0), append(p.States, int32(s))
	}
	if rng.IntN(4) == 0 { // a rare way out, to a state that is not in the goal
		p.To[len(p.To)-1], p.Rate[len(p.To)-1] = int32(n), 1/shape.cycles
		p.Start, p.Goal = append(p.Start, int32(len(p.To))), append(p.Goal, false)
		p.RewardRate = append(p.RewardRate, p.RewardRate[0])
	} else if rng.IntN(2) == 0 {
		p = withEnd(rng, p, 2/shape.cycles)
	}
	for range 2 {
		time := math.Round(shape.cycles * (1 + rng.Float64()/4))
		p.Points = append(p.Points, Point{time, sampleReward(rng, p, time), rng.IntN(2) == 0})
	}
	if shape.cycles < 10 { // the ends of the range, where there are atoms
		p.Points = append(p.Points, Point{2, 2 * p.RewardRate[0], rng.IntN(2) == 0})
	}
	return p
}

// sampleReward is the reward of one run, rounded, so that a budget lies where the distribution rises.
func sampleReward(rng *rand.Rand, p *Problem, time float64) (reward float64) {
	for s := int32(0); time > 0; {
		stay, next := time, int32(-1)
		for e := p.Start[s]; e < p.Start[s+1]; e++ {
			if wait := rng.ExpFloat64() / p.Rate[e]; wait < stay {
				stay, next = wait, e
			}
		}
		time, reward = time-stay, reward+stay*p.RewardRate[s]
		if next >= 0 && p.Impulse != nil {
			reward += p.Impulse[next]
		}
		if next >= 0 {
			s = p.To[next]
		}
	}
	return math.Round(10*reward) / 10
}

// quickly forces a plan, unless that is predicted to be slow.
func quickly(planner joint.Planner) method {
	const seconds = 0.03
	return func(t *joint.Task) (*Solution, error) {
		t.Insists = true
		p, err := planner(t, 4*seconds)
		if err != nil {
			return nil, err
		} else if p.Seconds > seconds {
			return nil, cost.ErrBeaten
		}
		values, err := p.Run()
		return &Solution{Values: values, Bound: Proved}, err
	}
}

func overlap(a, b Interval) bool { return a.Lower <= b.Upper && b.Lower <= a.Upper }

// Each engine for stiff models is forced, at errors so coarse that a missing term
// would show, and compared with Bernstein, which shares no method with Ticks or Fourier.
func TestStiffEnginesAgreeWithBernstein(t *testing.T) {
	for name, c := range map[string]struct {
		planner joint.Planner
		shape   stiffShape
		models  int
	}{
		"rays, many rates":    {sericola.PlanRays, stiffShape{3, false, 3, 100}, 20},
		"rays, impulses":      {sericola.PlanRays, stiffShape{3, true, 2, 20}, 20},
		"ticks, two rates":    {ticks.Plan, stiffShape{2, false, 4, 100}, 30},
		"ticks, impulses":     {ticks.Plan, stiffShape{1, true, 8, 100}, 30},
		"circle, two rates":   {circle.Plan, stiffShape{2, false, 4, 100}, 30},
		"circle, many rates":  {circle.Plan, stiffShape{3, false, 10, 100}, 30},
		"circle, both":        {circle.Plan, stiffShape{3, true, 6, 20}, 30},
		"circle, impulses":    {circle.Plan, stiffShape{1, true, 6, 30}, 30},
		"circle, many cycles": {circle.Plan, stiffShape{3, false, 70, 5}, 12},
		"vaaler":              {planVaaler, stiffShape{2, true, 2, 5}, 10},
		"fourier, many rates": {fourier.Plan, stiffShape{3, false, 70, 5}, 12},
		"fourier, both":       {fourier.Plan, stiffShape{2, true, 45, 1.5}, 4},
		"fourier, lattice":    {fourier.Plan, stiffShape{1, true, 9, 30}, 12},
	} {
		t.Run(name, func(t *testing.T) {
			rng, answered := rand.New(rand.NewPCG(13, uint64(len(name)))), 0
			for trial := range c.models * *moreStiff {
				p := drawStiff(rng, c.shape)
				want, err := Bernstein{}.Solve(t.Context(), p, Settings{Epsilon: 1e-11, Threads: 1})
				if err != nil {
					t.Fatal(err)
				}
				for _, epsilon := range []float64{0.3, 1e-2, 1e-4, 1e-7} {
					got, err := solveWith(t.Context(), p, Settings{Epsilon: epsilon, Threads: 1}, quickly(c.planner))
					if _, declined := err.(cost.Unsuitable); declined {
						continue
					} else if err != nil {
						t.Fatal(err)
					}
					answered++
					for k, row := range got.Values {
						for s, v := range row {
							if !overlap(v, want.Values[k][s]) || !(interval.Error(v) <= epsilon) || got.Bound != Proved {
								t.Errorf("model %d, error %g, point %v, state %d: got %v, want %v", trial, epsilon, p.Points[k], s, v, want.Values[k][s])
							}
						}
					}
				}
			}
			if answered < c.models**moreStiff {
				t.Errorf("only %d questions were answered", answered)
			}
		})
	}
}

// failover is a service that fails at the given rate and is back at another. Time down is the reward.
func failover(fail, mend, time, budget float64) *Problem {
	return &Problem{
		Start: []int32{0, 1, 2}, To: []int32{1, 0}, Rate: []float64{fail, mend}, RewardRate: []float64{0, 1},
		Goal: []bool{true, true}, States: []int32{0}, Points: []Point{{Time: time, Reward: budget}},
	}
}

// The closed form is Takács's (1957): the outages that begin in the time up, t - d, must end within d.
func TestOutageTimeInAnyUnitAndAtAnyStiffness(t *testing.T) {
	for _, cycles := range []float64{3, 60} {
		for _, stiffness := range []float64{1e3, 1e9} {
			fail, mend, budget := cycles, cycles*stiffness, 1.1/stiffness
			want, failures := 0.0, distuv.Poisson{Lambda: fail * (1 - budget)}
			for n := 0.0; n < 400; n++ {
				want += failures.Prob(n) * distuv.Poisson{Lambda: mend * budget}.Survival(n-1)
			}
			for _, engine := range []Engine{Auto{}, Rays{}, Ticks{}, Circle{}, Fourier{}} {
				for _, unit := range []float64{1e-9, 1, 3.6e6} {
					got, err := engine.Solve(t.Context(), failover(fail/unit, mend/unit, unit, budget*unit), Settings{})
					if engine == (Fourier{}) && cycles == 3 {
						if err == nil {
							t.Errorf("three cycles leave an atom, but fourier answered %v", got.Values)
						}
						continue
					} else if err != nil {
						t.Fatal(err)
					}
					if v := got.Values[0][0]; !overlap(v, interval.Around(want, 1e-12)) || !(interval.Error(v) <= 1e-6) {
						t.Errorf("%s, %g cycles, stiffness %g, unit %g: got %v, want %v", engine.Name(), cycles, stiffness, unit, v, want)
					}
				}
			}
		}
	}
}

// A Poisson number of Erlang claims is a mixture of gamma distributions.
func TestRandomImpulsesAreProvedOverManyCycles(t *testing.T) {
	const rate, time = 2, 60
	claims := func(d Distribution, budget float64) *Problem {
		return &Problem{
			Start: []int32{0, 1}, To: []int32{0}, Rate: []float64{rate}, Goal: []bool{true}, States: []int32{0},
			Points: []Point{{Time: time, Reward: budget}}, RandomImpulse: func(int) []Distribution { return []Distribution{d} },
		}
	}
	for _, phases := range []float64{1, 3} {
		for _, budget := range []float64{200 * phases, 250 * phases, 330 * phases} {
			want := 0.0
			for n := 1.0; n < 400; n++ {
				want += distuv.Poisson{Lambda: rate * time}.Prob(n) * distuv.Gamma{Alpha: n * phases, Beta: 0.5}.CDF(budget)
			}
			for _, epsilon := range []float64{0.1, 1e-3, 1e-8} {
				got, err := Auto{}.Solve(t.Context(), claims(Distribution{"erlang", 0.5, phases}, budget), Settings{Epsilon: epsilon})
				if err != nil {
					t.Fatal(err)
				}
				if v := got.Values[0][0]; got.Bound != Proved || !overlap(v, interval.Around(want, 1e-12)) || !(interval.Error(v) <= epsilon) {
					t.Errorf("%g phases, budget %g: got %v, %s, want %v", phases, budget, v, got.Bound, want)
				}
			}
		}
	}
	// For uniform(0, 1), the chance of n claims within x is Σ (-1)^k·C(n,k)·(x-k)^n/n!, which Irwin and Hall's recurrence sums safely.
	const budget = 55
	within, want := slices.Repeat([]float64{1}, budget+1), 0.0
	for n := 1.0; n < 400; n++ {
		for x := budget; x >= 1; x-- {
			within[x] = (float64(x)*within[x] + (n-float64(x))*within[x-1]) / n
			if float64(x) >= n {
				within[x] = 1
			}
		}
		within[0] = 0
		want += distuv.Poisson{Lambda: rate * time}.Prob(n) * within[budget]
	}
	got, err := Fourier{}.Solve(t.Context(), claims(Distribution{"uniform", 0, 1}, budget), Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if v := got.Values[0][0]; !overlap(v, interval.Around(want, 1e-12)) || !(interval.Error(v) <= 1e-6) {
		t.Errorf("uniform claims: got %v, want %v", v, want)
	}
}

// A queue that rarely gets long has few states that matter. At a coarse error the rest matter, and must be allowed for.
func TestTruncationAllowsForTheRest(t *testing.T) {
	const n = 150
	p := &Problem{Start: []int32{0}, States: []int32{0}, Points: []Point{{Time: 30, Reward: 0}}, Above: true}
	for s := range int32(n) {
		p.To, p.Rate = append(p.To, min(s+1, n-1), max(s-1, 0)), append(p.Rate, 1, 3)
		p.Start, p.Goal = append(p.Start, int32(len(p.To))), append(p.Goal, true)
		p.RewardRate = append(p.RewardRate, float64(min(s/14, 1)))
	}
	want, err := Bernstein{}.Solve(t.Context(), p, Settings{Epsilon: 1e-13})
	if err != nil {
		t.Fatal(err)
	}
	for _, epsilon := range []float64{0.1, 1e-2, 1e-3, 1e-6} {
		got, err := Auto{}.Solve(t.Context(), p, Settings{Epsilon: epsilon})
		if err != nil {
			t.Fatal(err)
		}
		if v := got.Values[0][0]; !overlap(v, want.Values[0][0]) || !(interval.Error(v) <= epsilon) {
			t.Errorf("error %g: got %v, want %v", epsilon, v, want.Values[0][0])
		}
	}
}

// stoppedClaims is a Poisson stream of random impulses. It stops for good at some rate, and the goal is to have stopped, if that rate is positive.
func stoppedClaims(d Distribution, rate, stop float64, at Point) *Problem {
	return &Problem{
		Start: []int32{0, 2, 2}, To: []int32{0, 1}, Rate: []float64{rate, stop}, Goal: []bool{stop == 0, true}, States: []int32{0},
		Points: []Point{at}, RandomImpulse: func(e int) []Distribution { return []Distribution{d}[e:] },
	}
}

// n claims and then the stop take an Erlang time. Their sum is Erlang too, or follows Irwin and Hall's formula.
func TestFewRandomImpulsesAreProved(t *testing.T) {
	const rate, time = 2, 1.5
	for d, within := range map[Distribution]func(n, x float64) float64{
		{"erlang", 2, 3}: func(n, x float64) float64 { return distuv.Gamma{Alpha: 3 * n, Beta: 2}.CDF(x) },
		{"uniform", 1, 2}: func(n, x float64) (sum float64) {
			for k := 0.0; k <= n && k < x-n; k++ {
				sum += math.Pow(-1, k) * math.Pow(x-n-k, n) / math.Gamma(k+1) / math.Gamma(n-k+1)
			}
			return sum
		},
	} {
		for _, stop := range []float64{0, 0.5} {
			for _, budget := range []float64{0, 0.01, 2, 4.5} {
				want := 0.0
				for n := 0.0; n < 40; n++ {
					count := distuv.Poisson{Lambda: rate * time}.Prob(n)
					if stop > 0 {
						count = math.Pow(rate/(rate+stop), n) * stop / (rate + stop) * distuv.Gamma{Alpha: n + 1, Beta: rate + stop}.CDF(time)
					}
					if n == 0 {
						want += count
					} else {
						want += count * within(n, budget)
					}
				}
				for engine, errors := range map[Engine][]float64{Auto{}: {0}, Vaaler{}: {0.3, 0.02, 1e-3}} {
					for _, epsilon := range errors {
						got, err := engine.Solve(t.Context(), stoppedClaims(d, rate, stop, Point{Time: time, Reward: budget}), Settings{Epsilon: epsilon})
						if err != nil {
							t.Fatal(err)
						}
						v := got.Values[0][0]
						if got.Bound != Proved || !overlap(v, interval.Around(want, 1e-12)) || !(interval.Error(v) <= max(epsilon, 1e-4)) {
							t.Errorf("%v, stop %g, budget %g, error %g: got %v by %s, want %v", d, stop, budget, epsilon, v, got.Engine, want)
						}
					}
				}
			}
		}
	}
}

// The number of events is Poisson. Both of its tails keep their digits, although every event is followed by a very short stay.
func TestFourierKeepsTheDigitsOfATail(t *testing.T) {
	const mean = 60
	for count, above := range map[float64]bool{10: false, 150: true} {
		p := &Problem{
			Start: []int32{0, 1, 2}, To: []int32{1, 0}, Rate: []float64{1, 1e9}, Impulse: []float64{1, 0},
			Goal: []bool{true, true}, States: []int32{0}, Points: []Point{{Time: mean, Reward: count}}, Above: above,
		}
		want := 0.0
		for n := 0.0; n < 400; n++ {
			if n > count == above {
				want += distuv.Poisson{Lambda: mean}.Prob(n)
			}
		}
		got, err := Auto{}.Solve(t.Context(), p, Settings{Epsilon: 1e-5 * want})
		if err != nil {
			t.Fatal(err)
		}
		if v := got.Values[0][0]; !overlap(v, interval.Stretch(interval.Point(want), 1e-6)) || !(interval.Error(v) <= 1e-5*want) {
			t.Errorf("got %v by %s, want %v", v, got.Engine, want)
		}
	}
}

// holds fails unless an engine proves the value at a problem's first point and state, within some error.
func holds(t *testing.T, engine Engine, p *Problem, epsilon, want, within float64) {
	t.Helper()
	got, err := engine.Solve(t.Context(), p, Settings{Epsilon: epsilon, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	if v := got.Values[0][0]; got.Bound != Proved || !overlap(v, interval.Around(want, 1e-12)) || !(interval.Error(v) <= within) {
		t.Errorf("%s, error %g, point %v: got %v, %s, want %v", engine.Name(), epsilon, p.Points[0], v, got.Bound, want)
	}
}

// One exponential stay ends in the goal or, as likely, in a trap whose way to the goal has the rate 0.
// The closed form is half the chance that the stay fits the budget.
func TestCircleIgnoresZeroRates(t *testing.T) {
	p := &Problem{
		Start: []int32{0, 2, 3, 3}, To: []int32{1, 2, 2}, Rate: []float64{1, 1, 0}, RewardRate: []float64{1, 0, 0},
		Goal: []bool{false, false, true}, States: []int32{0}, Points: []Point{{Time: 3, Reward: 1}},
	}
	holds(t, Circle{}, p, 0, -math.Expm1(-2)/2, 1e-6)
}

// The number of claims is Poisson, which gives the closed forms. Claims of size 0 all fit a budget of 0.
func TestVaalerCountsTheAtomsOfDiracImpulses(t *testing.T) {
	for size, want := range map[float64]float64{0: 1, 0.5: 3 * math.Exp(-2)} {
		holds(t, Vaaler{}, stoppedClaims(Distribution{Name: "dirac", A: size}, 2, 0, Point{Time: 1, Reward: size}), 0.01, want, 0.01)
	}
}

// The closed form is Takács's, as above. At the error 0.502 the first nodes of Vaaler only just miss it.
func TestCoarseErrorsEndAndHold(t *testing.T) {
	want := 0.0
	for n := 0.0; n < 100; n++ {
		want += distuv.Poisson{Lambda: 15}.Prob(n) * distuv.Poisson{Lambda: 15}.Survival(n-1)
	}
	for _, engine := range []Engine{Vaaler{}, Circle{}} {
		for _, epsilon := range []float64{5, 0.502, 64, 1e300} {
			holds(t, engine, failover(30, 30, 1, 0.5), epsilon, want, epsilon)
		}
	}
}

// One exponential stay that earns 1 ends in the goal or, as likely, in a state that earns beyond any budget.
// The closed form is half the chance that the stay fits.
func TestVaalerProvesNothingFromAnOverflow(t *testing.T) {
	p := &Problem{
		Start: []int32{0, 2, 2, 2}, To: []int32{1, 2}, Rate: []float64{1, 1}, RewardRate: []float64{1, 0, 1e304},
		Goal: []bool{false, true, true}, States: []int32{0}, Points: []Point{{Time: 1e6, Reward: 1}},
	}
	holds(t, Vaaler{}, p, 0.1, -math.Expm1(-2)/2, 1)
	for _, budget := range []float64{5e-324, 1e308} {
		if got, err := (Vaaler{}).Solve(t.Context(), failover(1, 1, 1, budget), Settings{}); err == nil {
			t.Errorf("budget %g: got %v, want a refusal", budget, got.Values)
		}
	}
}

// No claim fits, so the closed form is the chance of none.
func TestVaalerTakesImpulsesFarBeyondTheBudget(t *testing.T) {
	for _, size := range []float64{1e9, 1e12} {
		holds(t, Vaaler{}, stoppedClaims(Distribution{"uniform", size, 2 * size}, 2, 0, Point{Time: 1, Reward: 1}), 0.01, math.Exp(-2), 0.01)
	}
}

// No path earns more than the greatest rate, and one that stays there from the start has the chance exp(-140).
// So the closed form is 1 to all digits. The tilt and the frequencies are as large as they can get.
func TestFourierEndsAtTheGreatestReward(t *testing.T) {
	p := failover(0.62, 28, 5, 5)
	p.Points[0].Strict, p.States = true, []int32{1, 0}
	holds(t, Fourier{}, p, 0.5, 1, 1)
}
