package checker_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

var more = flag.Int("more", 1, "multiply the number of random models by this")

// The engines rest on different mathematics, so each is a check on the others.
func TestEnginesAgree(t *testing.T) {
	for _, impulses := range []bool{false, true} {
		eachSketch(t, 30**more, impulses, func(t *testing.T, s sketch, rng *rand.Rand) {
			model, time, reward := s.build(t, nil, 1), 0.1+tenths(rng, 1), tenths(rng, 3)
			engines := map[numeric.Engine]float64{numeric.Paths{}: 1e-6, numeric.Transform{}: 1e-4, numeric.Discretization{}: 2e-3}
			if !impulses {
				engines[numeric.Contour{}] = 1e-10
			}
			for _, form := range []string{"a U[0,%v][0,%v] b", "F[%v,%[1]v][0,%v] a", "F[%v,%[1]v],{1}<%v a", "F[%v,%[1]v],{1}>%v true"} {
				text := fmt.Sprintf("P=?["+form+"]", time, reward)
				want := check(t, model, text, checker.Settings{Engine: numeric.Bernstein{}, Epsilon: 1e-11, AllStates: true, NoLumping: true})
				for engine, epsilon := range engines {
					for state, got := range check(t, model, text, checker.Settings{Engine: engine, Epsilon: epsilon, AllStates: true}) {
						agree(t, fmt.Sprint(text, " in state ", state), got, want[state])
					}
				}
			}
		})
	}
}

// interval spells a random one, which may be a point or have no end.
func interval(rng *rand.Rand, most float64) string {
	from := tenths(rng, most/2) * float64(min(rng.IntN(3), 1))
	switch rng.IntN(6) {
	case 0:
		return fmt.Sprintf("[%v,inf]", from)
	case 1:
		return fmt.Sprintf("[%v,%[1]v]", from)
	}
	return fmt.Sprintf("[%v,%.1f]", from, from+tenths(rng, most))
}

func TestEveryFormulaAgreesWithSimulation(t *testing.T) {
	for _, impulses := range []bool{false, true} {
		eachSketch(t, 40**more, impulses, func(t *testing.T, s sketch, rng *rand.Rand) {
			model := s.build(t, nil, 1)
			var formulas []string
			for _, path := range []string{"X%s b", "a U%s b", "a & !b U%s b", "F%s b", "G%s a", "a W%s b"} {
				formulas = append(formulas, "P=?["+fmt.Sprintf(path, interval(rng, 2)+interval(rng, 3))+"]")
			}
			formulas = append(formulas, "P=?[a U"+interval(rng, 2)+" b]", "P=?[G"+interval(rng, 2)+" a]",
				fmt.Sprintf("P=?[a U{1}<=%v b]", tenths(rng, 3)), "P=?[a U>0 b]", "P=?[a U{1}>0 b]")
			for _, text := range formulas {
				got := check(t, model, text, checker.Settings{Epsilon: 2e-3})[0]
				agree(t, text, got, check(t, model, text, simulated(0.015))[0])
			}
			for _, text := range []string{"R=?[C<=1.5]", "R=?[I=0.7]", "R=?[F b]", "R=?[C]"} {
				agree(t, text, check(t, model, text, checker.Settings{})[0], check(t, model, text, simulated(0.04))[0])
			}
		})
	}
}

// Thresholds 0 and 1 are decided on the graph, and must fit the numbers.
func TestExtremeThresholdsFitTheNumbers(t *testing.T) {
	eachSketch(t, 100**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		model, all := s.build(t, nil, 1), checker.Settings{AllStates: true, Epsilon: 1e-12}
		time, reward := 0.5+tenths(rng, 0.5), tenths(rng, 2)
		for _, body := range []string{
			"P%s[X[0,%v][0,%v] b]", "P%s[a U[0,%v][0,%v] b]", "P%s[G[0,%v][0,%v] a]", "P%s[a U[%v,2] b]%.0s", "P%s[a U>=%v b]%.0s", "P%s[F[%v,%[2]v] b]",
		} {
			spell := func(threshold string) string {
				text, _, _ := strings.Cut(fmt.Sprintf(body, threshold, time, fmt.Sprint(reward)), "%!")
				return text
			}
			positive, certain := check(t, model, spell(">0"), all), check(t, model, spell(">=1"), all)
			for state, x := range check(t, model, spell("=?"), all) {
				// In models this small, nothing possible is rarer than 1e-11.
				if got, want := positive[state].Verdict, x.Value > 1e-11; (got == checker.True) != want || got == checker.Unknown {
					t.Errorf("%s in state %d is %s, but the chance is %s", spell(">0"), state, got, show(x))
				}
				if got, want := certain[state].Verdict, x.Value > 1-1e-11; (got == checker.True) != want || got == checker.Unknown {
					t.Errorf("%s in state %d is %s, but the chance is %s", spell(">=1"), state, got, show(x))
				}
			}
		}
	})
}

func TestNumberingAndTimeUnitChangeNothing(t *testing.T) {
	eachSketch(t, 60**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		unit := math.Ldexp(1, rng.IntN(41)-20)
		plain, other := s.build(t, nil, 1), s.build(t, rng.Perm(len(s.a)), unit)
		for _, form := range []string{
			"P=?[a U[0,T][0,1.3] b]", "P=?[F[T,T][0.5,2] a]", "P=?[a U[T,2*T] b]", "P=?[a U{1}<=1.1 b]", "P=?[a U b]", "S=?[b]",
			"R=?[C<=T]", "R=?[F b]", "P=?[X[0,T][0.2,1] a]", "P=?[F<=T P>0.31415[a U[0,T][0,1] b]]",
		} {
			settings := checker.Settings{Epsilon: 1e-10}
			agree(t, form, check(t, plain, strings.ReplaceAll(form, "T", "1"), settings)[0],
				check(t, other, strings.ReplaceAll(form, "T", fmt.Sprint(1/unit)), settings)[0])
		}
	})
}

// Every state is split in two, so that there is something to lump.
func TestLumpingChangesNothing(t *testing.T) {
	eachSketch(t, 30**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		n := len(s.a)
		twin := sketch{rewards: append(s.rewards[:n:n], s.rewards...), a: append(s.a[:n:n], s.a...), b: append(s.b[:n:n], s.b...)}
		for _, a := range s.arcs {
			twin.arcs = append(twin.arcs, arc{a.from, a.to, a.rate / 2, a.impulse}, arc{a.from, a.to + n, a.rate / 2, a.impulse}, arc{a.from + n, a.to, a.rate, a.impulse})
		}
		for _, text := range []string{"P=?[a U[0,1][0,1.3] b]", "S=?[b]", "R=?[C<=2]", "P=?[F[1,1][0,2] a]"} {
			want := check(t, s.build(t, nil, 1), text, checker.Settings{Epsilon: 1e-11, NoLumping: true})[0]
			agree(t, text, check(t, twin.build(t, nil, 1), text, checker.Settings{Epsilon: 1e-11})[0], want)
		}
	})
}

// The oracle is gonum's matrix exponential. In the block matrix of Van Loan (1978)
// its derivatives at v = 0 give the moments of the reward.
func TestTransientValuesAndMomentsMatchTheMatrixExponential(t *testing.T) {
	eachSketch(t, 60**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		const order = 3
		n, time := len(s.a), 0.1+tenths(rng, 8)
		g := mat.NewDense(n*(order+1), n*(order+1), nil)
		add := func(i, j int, x float64) { g.Set(i, j, g.At(i, j)+x*time) }
		for k := 0; k <= order; k++ {
			for state, reward := range s.rewards {
				if k > 0 {
					add(k*n+state, (k-1)*n+state, reward)
				}
			}
			for _, a := range s.arcs {
				add(k*n+a.from, k*n+a.from, -a.rate)
				for l := 0; l <= k; l++ {
					add(k*n+a.from, (k-l)*n+a.to, a.rate*math.Pow(a.impulse, float64(l))/math.Gamma(float64(l+1)))
				}
			}
		}
		g.Exp(g)
		near := func(what string, got checker.Result, want float64) {
			if slack := 1e-11 * max(1, want); !(got.Lower-slack <= want && want <= got.Upper+slack) || got.Missed {
				t.Errorf("%s: got %s, want %.12g", what, show(got), want)
			}
		}
		model, settings := s.build(t, nil, 1), checker.Settings{Epsilon: 1e-9}
		inB := 0.0
		for state, b := range s.b {
			if b {
				inB += g.At(0, state)
			}
		}
		near("the chance of b", check(t, model, fmt.Sprintf("P=?[F[%v,%[1]v] b]", time), settings)[0], inB)
		moments, err := checker.New(model, settings).Moments(t.Context(), []checker.Quantity{{Time: time}}, order)
		if err != nil {
			t.Fatal(err)
		}
		for k := 1; k <= order; k++ {
			near(fmt.Sprint("moment ", k), moments[0][k-1][0], math.Gamma(float64(k+1))*mat.Sum(g.Slice(k*n, k*n+1, 0, n)))
		}
		near("R[C]", check(t, model, fmt.Sprintf("R=?[C<=%v]", time), settings)[0], mat.Sum(g.Slice(n, n+1, 0, n)))
	})
}

func TestSharedWorkGivesTheSameAnswers(t *testing.T) {
	eachSketch(t, 15**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		model := s.build(t, nil, 1)
		var formulas []logic.Expr
		for i := range 12 {
			for _, form := range []string{"P=?[a U[0,%v][0,%v] b]", "P=?[F[%v,%[1]v][%v,inf] a]", "P=?[a U[%v,%[1]v+%v] b]"} {
				formula, err := parser.Formula(fmt.Sprintf(form, float64(i/3)/2, float64(i%3)*0.7))
				if err != nil {
					t.Fatal(err)
				}
				formulas = append(formulas, formula)
			}
		}
		rest := formulas
		for results, err := range checker.New(model, checker.Settings{}).CheckAll(t.Context(), formulas) {
			if err != nil {
				t.Fatal(err)
			}
			agree(t, rest[0].String(), results[0], check(t, model, rest[0].String(), checker.Settings{Epsilon: 1e-10})[0])
			rest = rest[1:]
		}
		if len(rest) > 0 {
			t.Errorf("%d formulas got no result", len(rest))
		}
	})
}

func TestCompletionTimesAgreeWithSimulation(t *testing.T) {
	works := []numeric.Distribution{{Name: "dirac", A: 1.3}, {Name: "exponential", A: 1}, {Name: "erlang", A: 2, B: 3}, {Name: "uniform", A: 0.5, B: 2}, {Name: "weibull", A: 1, B: 1.5}}
	eachSketch(t, 25**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		model := s.build(t, nil, 1)
		for _, work := range works {
			q := []checker.Quantity{{Work: &work}}
			for _, measure := range []func(*checker.Checker) ([][][]checker.Result, error){
				func(c *checker.Checker) ([][][]checker.Result, error) {
					return c.Distribution(t.Context(), q, checker.AtMost, []float64{0.7, 2})
				},
				func(c *checker.Checker) ([][][]checker.Result, error) { return c.Moments(t.Context(), q, 2) },
			} {
				got, err := measure(checker.New(model, checker.Settings{Epsilon: 1e-3}))
				if err != nil {
					t.Fatal(err)
				}
				if math.IsInf(got[0][0][0].Value, 1) {
					continue // the way to such a state may be too rare to simulate
				}
				want, err := measure(checker.New(model, simulated(0.05)))
				if err != nil {
					t.Fatal(err)
				}
				for k := range 2 {
					agree(t, fmt.Sprint(work, " ", k), got[0][k][0], want[0][k][0])
				}
			}
		}
	})
}

// A quantile's lower end must fail the formula, and its upper end must satisfy it.
func TestQuantilesBracketTheThreshold(t *testing.T) {
	eachSketch(t, 30**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		model := s.build(t, nil, 1)
		for _, form := range []string{"P>=0.31415[a U[0,2][0,x] b]", "P>0.31415[F[0,x][0,2] b]", "P<=0.7071[G<=x a]", "P>=0.31415[F{1}<=x b]", "R>1.4142[C<=2*x]", "P<0.31415[F>=x b]"} {
			q := check(t, model, "quantile(x, "+form+")", checker.Settings{})[0]
			at := func(x float64) checker.Verdict {
				return check(t, model, strings.ReplaceAll(form, "x", fmt.Sprint(x)), checker.Settings{})[0].Verdict
			}
			if q.Missed && q.Upper < math.Inf(1) || q.Lower > 0 && at(min(q.Lower, 40)) != checker.False || q.Upper < math.Inf(1) && at(q.Upper) != checker.True {
				t.Errorf("quantile(x, %s) is %s", form, show(q))
			}
		}
	})
}
