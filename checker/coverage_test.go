package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A trial is an estimate, and the truth from a proof or a closed form.
type trial struct {
	what         string
	got          checker.Result
	lower, upper float64
}

// A family draws trials of one kind. Count is the number of draws in an ordinary test run.
type family struct {
	name  string
	count int
	draw  func(t *testing.T, rng *rand.Rand) []trial
}

// TestEstimatesCoverTheTruth measures how often an estimated interval holds the
// truth. docs/methods.md quotes the figures that -v prints.
func TestEstimatesCoverTheTruth(t *testing.T) {
	for _, f := range []family{
		{"grid, plain", 12, plainTrials(numeric.Discretization{})},
		{"grid, close rates", 2, closeRateTrials},
		{"transform, plain", 12, plainTrials(numeric.Transform{})},
		{"transform, narrow", 8, narrowTrials},
		{"transform, stiff", 8, stiffTrials},
		{"transform, random impulses", 8, claimTrials},
		{"delays, timer and fast step", 2, timerTrials},
		{"delays, availability", 2, repairTrials},
		{"delays, phases", 12, phaseTrials},
		{"delays, Weibull", 8, weibullTrials},
		{"delays, cycles", 1, cycleTrials},
		{"quadrature, heavy-tailed work", 8, workTrials},
	} {
		t.Run(f.name, func(t *testing.T) {
			var estimated, covered, simulated, wide int
			worst := 0.0
			for seed := range f.count * *more {
				for _, x := range f.draw(t, rand.New(rand.NewPCG(uint64(seed), 1994))) {
					holds := x.got.Lower <= x.upper && x.lower <= x.got.Upper
					if !holds {
						t.Errorf("seed %d, %s: got %s, want %.12g", seed, x.what, show(x.got), x.lower)
					}
					if x.got.Bound == numeric.Proved {
						continue
					} else if x.got.Bound == numeric.Statistical {
						simulated++
						continue
					}
					estimated++
					if holds {
						covered++
					}
					if x.got.Missed {
						wide++
					} else {
						worst = max(worst, math.Abs(x.got.Value-x.lower)/max(1, x.lower))
					}
				}
			}
			t.Logf("%d of %d estimates hold the truth; %d are wider than asked for, and the others are off by "+
				"at most %.2g; %d more were left to simulation", covered, estimated, wide, worst, simulated)
			if estimated == 0 {
				t.Error("nothing was estimated")
			}
		})
	}
}

// confident keeps a simulation that stands in for an estimate from missing by chance.
func confident(engine numeric.Engine) checker.Settings {
	return checker.Settings{Engine: engine, Confidence: 1 - 1e-6}
}

// againstProof tries an engine on a question that also has a proof.
func againstProof(t *testing.T, model *models.Model, text string, engine numeric.Engine) []trial {
	truth := check(t, model, text, checker.Settings{Epsilon: 1e-9})[0]
	if truth.Bound != numeric.Proved || truth.Value < 1e-9 {
		return nil
	}
	return []trial{{text, check(t, model, text, confident(engine))[0], truth.Lower, truth.Upper}}
}

// againstValue tries a question whose answer is known to 1e-10.
func againstValue(t *testing.T, model, text string, truth float64) trial {
	got := check(t, source(t, model), text, confident(nil))[0]
	return trial{text + " on " + model, got, truth - 1e-10, truth + 1e-10}
}

// logUniform returns a number of three digits, drawn evenly on a logarithmic scale.
func logUniform(rng *rand.Rand, from, to float64) float64 {
	return threeDigits(from * math.Pow(to/from, rng.Float64()))
}

func threeDigits(x float64) float64 {
	fmt.Sscan(fmt.Sprintf("%.3g", x), &x)
	return x
}

// windowTrials asks about random windows. The grid treats them as it does those that have no proof.
func windowTrials(t *testing.T, rng *rand.Rand, s sketch, engine numeric.Engine) (trials []trial) {
	forms := []string{"a U[%[2]v,%[2]v][%v,%v] b", "a U[0,%[2]v][0,%[4]v] b"}
	if engine.Name() == "discretization" {
		forms = append(forms, "a & !b U[%v,%v][%v,%v] b")
	}
	model, start, low := s.build(t, nil, 1), rng.IntN(10), rng.IntN(15)
	end, high := start+1+rng.IntN(15), low+1+rng.IntN(25)
	for _, form := range forms {
		text := fmt.Sprintf("P=?["+form+"]", float64(start)/10, float64(end)/10, float64(low)/10, float64(high)/10)
		trials = append(trials, againstProof(t, model, text, engine)...)
	}
	return trials
}

func plainTrials(engine numeric.Engine) func(*testing.T, *rand.Rand) []trial {
	return func(t *testing.T, rng *rand.Rand) []trial {
		return windowTrials(t, rng, draw(rng, rng.IntN(2) == 0), engine)
	}
}

// closeRateTrials have reward rates that differ by less than a cell, and a bound beside what they earn.
func closeRateTrials(t *testing.T, rng *rand.Rand) []trial {
	// A grid resolves the gaps between these two ranges, but takes up to a minute for each.
	s, gap := draw(rng, false), logUniform(rng, 1e-7, 1e-5)
	if rng.IntN(2) == 0 {
		gap = logUniform(rng, 0.03, 0.3)
	}
	for i := range s.rewards {
		fmt.Sscan(fmt.Sprintf("%.12g", 1+gap*float64((i+rng.IntN(2))%3)), &s.rewards[i])
	}
	text := fmt.Sprintf("P=?[F[1,1][0,%.12g] a]", 1+gap*float64(1+rng.IntN(7))/4)
	return againstProof(t, s.build(t, nil, 1), text, numeric.Discretization{})
}

// stiffTrials speed up some transitions by up to 1e4.
func stiffTrials(t *testing.T, rng *rand.Rand) []trial {
	s := draw(rng, false)
	for i := range s.arcs {
		if rng.IntN(3) == 0 {
			s.arcs[i].rate *= logUniform(rng, 10, 1e4)
		}
	}
	return windowTrials(t, rng, s, numeric.Transform{})
}

// narrowTrials ask about the uptime of a system that is seldom down, near its mean.
func narrowTrials(t *testing.T, rng *rand.Rand) []trial {
	fail, time := logUniform(rng, 1e-3, 0.1), logUniform(rng, 30, 3000)
	fee := []float64{0, 0, 0.5}[rng.IntN(3)]
	s := sketch{rewards: []float64{1, 0}, a: make([]bool, 2), b: make([]bool, 2)}
	s.arcs = []arc{{0, 1, fail, 0}, {1, 0, 1, 0}}
	if fee > 0 { // an impulse keeps the engine from counting downtime instead
		s.arcs = append(s.arcs, arc{1, 1, 1e-3, fee})
	}
	down := threeDigits(fail * time * logUniform(rng, 0.3, 3))
	text := fmt.Sprintf("P=?[F[%v,%[1]v][0,%.10g] true]", time, time-down)
	return againstProof(t, s.build(t, nil, 1), text, numeric.Transform{})
}

// claimTrials sum a Poisson number of Erlang impulses, which is a mixture of gamma distributions.
func claimTrials(t *testing.T, rng *rand.Rand) []trial {
	claims, phases := logUniform(rng, 0.3, 300), math.Round(logUniform(rng, 1, 3000))
	x := threeDigits(max(claims+math.Sqrt(claims)*rng.NormFloat64(), 0.9))
	truth := math.Exp(-claims)
	for n := 1.0; n < 2*claims+50; n++ {
		// The sum is at most x if at least n·phases points of a Poisson process fall before x.
		truth += distuv.Poisson{Lambda: claims}.Prob(n) * poissonTail(phases*x, n*phases)
	}
	model := fmt.Sprintf(`ctmc module m s : bool; [claim] true -> %v : true; endmodule
		rewards [claim] true : erlang(%v, %[2]v); endrewards`, claims, phases)
	text := fmt.Sprintf("P=?[F[1,1][0,%v] true]", x)
	got := check(t, source(t, model), text, confident(numeric.Transform{}))[0]
	return []trial{{text + " on " + model, got, truth - 1e-8, truth + 1e-8}}
}

// poissonTail returns Pr{Poisson(mean) ≥ least}, by summing the terms.
func poissonTail(mean, least float64) float64 {
	sum, spread := 0.0, 10*math.Sqrt(mean)+30
	if least < mean-spread {
		return 1
	}
	for k := least; k < mean+spread; k++ {
		sum += distuv.Poisson{Lambda: mean}.Prob(k)
	}
	return sum
}

// timerTrials have fast steps before and after a timer, and ask just after it can first fire. The two steps are hypoexponential.
func timerTrials(t *testing.T, rng *rand.Rand) []trial {
	delay, rate := logUniform(rng, 1, 100), logUniform(rng, 1, 1e4)
	after := threeDigits(logUniform(rng, 0.1, 10) / rate)
	model := fmt.Sprintf(`gsmp module m event timer = dirac(%v); s : [0..3] init 3;
		[] s=3 -> 2*%v : (s'=0); [] s=0 --timer-> (s'=1); [] s=1 -> %[2]v : (s'=2); endmodule`, delay, rate)
	early := math.Exp(-2 * rate * after)
	waiting := 2 * (math.Exp(-rate*after) - early)
	if rng.IntN(2) == 0 {
		return []trial{againstValue(t, model, fmt.Sprintf("P=?[F=%.13g s=1]", delay+after), waiting)}
	}
	return []trial{againstValue(t, model, fmt.Sprintf("P=?[F<=%.13g s=2]", delay+after), 1-early-waiting)}
}

// repairTrials have a fixed repair time of 1. More than d is lost exactly when the
// first ⌊d⌋+1 failures come within an uptime of t-d.
func repairTrials(t *testing.T, rng *rand.Rand) []trial {
	time := math.Round(logUniform(rng, 30, 3000))
	failures := logUniform(rng, 0.5, 8)
	fail, down := threeDigits(failures/time), math.Floor(failures*logUniform(rng, 0.5, 2))+float64(rng.IntN(4))/4
	model := fmt.Sprintf(`gsmp module m event repair = dirac(1); s : [0..1];
		[] s=0 -> %v : (s'=1); [] s=1 --repair-> (s'=0); endmodule rewards s=0 : 1; endrewards`, fail)
	text := fmt.Sprintf("P=?[F=%v,{1}<%v true]", time, time-down)
	return []trial{againstValue(t, model, text, poissonTail(fail*(time-down), math.Floor(down)+1))}
}

// phaseTrials have a fixed repair time of 1, and failures that are rare or frequent.
// The unit is up at t after n repairs exactly when n failures come within an uptime of t-n.
func phaseTrials(t *testing.T, rng *rand.Rand) []trial {
	time, fail := threeDigits(logUniform(rng, 0.5, 200)), threeDigits(logUniform(rng, 0.01, 10))
	model := fmt.Sprintf(`gsmp module m event repair = dirac(1); s : [0..1];
		[] s=0 -> %v : (s'=1); [] s=1 --repair-> (s'=0); endmodule`, fail)
	up := 0.0
	for n := 0.0; n < time; n++ {
		up += distuv.Poisson{Lambda: fail * (time - n)}.Prob(n)
	}
	return []trial{againstValue(t, model, fmt.Sprintf("P=?[F=%v s=0]", time), up)}
}

// weibullTrials race a Weibull delay against an exponential one. The truth is by Gauss's rule, in the
// logarithm of the hazard.
func weibullTrials(t *testing.T, rng *rand.Rand) []trial {
	shape, rate := logUniform(rng, 0.15, 200), logUniform(rng, 0.1, 3)
	time := threeDigits(math.Pow(logUniform(rng, 0.05, 3), 1/max(shape, 1)))
	wins := func(time float64) float64 {
		integrand := func(u float64) float64 { return math.Exp(u - math.Exp(u) - rate*math.Exp(u/shape)) }
		return quad.Fixed(integrand, -32, min(shape*math.Log(time), 4), 2000, nil, 0)
	}
	model := strings.Replace(race(fmt.Sprintf("weibull(1, %v)", shape)), "-> 0.5 :", fmt.Sprint("-> ", rate, " :"), 1)
	trials := []trial{againstValue(t, model, fmt.Sprintf("P=?[F<=%v s=2]", time), wins(time))}
	if shape > 0.4 { // heavier tails are too long for the embedded chain
		trials = append(trials, againstValue(t, model, "P=?[F s=2]", wins(math.Inf(1))))
	}
	// The timer earns 2 for each unit of time, and 1 on firing. Two inversions are too slow for an ordinary run.
	if *more > 1 && rng.IntN(4) == 0 {
		text := fmt.Sprintf("P=?[F<=%v,{1}<=%.10g s=2]", 2*time, 2*time+1)
		trials = append(trials, againstValue(t, model, text, wins(time)))
	}
	return trials
}

// cycleTrials have an Erlang event in a cycle with fast and slow steps, so its phases give a proof.
// With its first step written as a Weibull delay of shape 1, the checker must estimate instead.
func cycleTrials(t *testing.T, rng *rand.Rand) (trials []trial) {
	phases, first := math.Round(logUniform(rng, 2, 40)), logUniform(rng, 0.05, 100)
	pick := func(options ...string) string { return options[rng.IntN(len(options))] }
	body := fmt.Sprintf(`event e = erlang(%v, %[1]v); s : [0..3];
		[] s=0 --first-> (s'=1); [] s=1 -> %v : (s'=2); [] s=2 -> %v : (s'=%s); [fire] s=1|s=2 --e-> (s'=%s);
		[] s=3 -> %v : (s'=0); endmodule rewards s=0 : %s; s=2 : %s; s=3 : %s; endrewards`,
		phases, logUniform(rng, 0.1, 10), logUniform(rng, 0.1, 100), pick("0", "1", "3"),
		pick("0", "1", "3"), logUniform(rng, 0.1, 100), pick("0", "1"), pick("0", "0.5", "1"), pick("1", "2"))
	proved := source(t, fmt.Sprintf("gsmp module m event first = exponential(%v); %s", first, body))
	inverted := source(t, fmt.Sprintf("gsmp module m event first = weibull(1/%v, 1); %s", first, body))
	time := logUniform(rng, 0.5, 20)
	mean := check(t, proved, fmt.Sprintf("R=?[C<=%v]", time), checker.Settings{})[0].Value
	for _, text := range []string{
		fmt.Sprintf("P=?[F=%v s=2]", time), fmt.Sprintf("R=?[C<=%v]", time), "S=?[s=1]",
		fmt.Sprintf("P=?[F=%v,{1}<=%.3g true]", time, mean*logUniform(rng, 0.7, 1.3)),
	} {
		truth := check(t, proved, text, checker.Settings{Epsilon: 1e-9})[0]
		got := check(t, inverted, text, confident(nil))[0]
		trials = append(trials, trial{text + " on " + body, got, truth.Lower, truth.Upper})
	}
	return trials
}

// workTrials earn at a constant rate, so the completion time has the moments of the work.
func workTrials(t *testing.T, rng *rand.Rand) (trials []trial) {
	shape := logUniform(rng, 0.1, 30)
	model := source(t, "ctmc module m s : bool; endmodule rewards true : 2; endrewards")
	work := []checker.Quantity{{Work: &numeric.Distribution{Name: "weibull", A: 2, B: shape}}}
	for k, got := range must(checker.New(model, confident(nil)).Moments(t.Context(), work, 1+rng.IntN(4)))[0] {
		truth := math.Gamma(1 + float64(k+1)/shape)
		trials = append(trials, trial{fmt.Sprint("moment ", k+1, " at shape ", shape), got[0], truth, truth})
	}
	return trials
}
