package checker_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/parser"
)

func traceOf(t *testing.T, model *models.Model, text string, settings checker.TraceSettings) checker.Trace {
	t.Helper()
	traces, err := checker.New(model, checker.Settings{}).Trace(t.Context(), must(parser.Formula(text)), settings)
	if err != nil || traces[0].Partial {
		t.Fatalf("%s: got %v and the error %v", text, traces, err)
	}
	return traces[0]
}

// retry fails with chance 1/4, and is then tried again or given up with equal chances. Its loop is no jump.
const retry = `ctmc module m s : [0..3];
	[ok] s=0 -> 3 : (s'=2); [fail] s=0 -> 1 : (s'=1); [] s=0 -> 5 : true;
	[again] s=1 -> 1 : (s'=0); [quit] s=1 -> 1 : (s'=3); endmodule
	rewards "fees" [fail] true : 0.1; [again] true : 0.2; endrewards rewards "idle" s=1 : 1; endrewards`

// The probabilities are products of branching chances, and of exponential sojourns where a bound runs out.
func TestTracesOfARetry(t *testing.T) {
	type paths = map[string]float64
	for text, want := range map[string]paths{
		`P=?[F s=2]`:                         {"ok": 0.75, "fail again ok": 0.75 / 8},
		`P=?[s=0 U s=2]`:                     {"ok": 0.75},
		`P=?[F{"fees"}<0.3 s=2]`:             {"ok": 0.75},
		`P=?[F{"fees"}<=0.3 s=2]`:            {"ok": 0.75, "fail again ok": 0.75 / 8},
		`P=?[F{"fees"}>0.3 s=2]`:             {"fail again fail again ok": 0.75 / 64, "fail again fail again fail again ok": 0.75 / 512},
		`P=?[F<=1,{"idle"}<=0 s>1]`:          {"ok": 0.75},
		`P=?[F<=1,{"idle"}>0.5 true]`:        {"fail": 0.25},
		`P=?[F<=1,{"idle"}>1 true]`:          {},
		`P=?[F{"idle"}<=5,{"fees"}<0.3 s=2]`: {"ok": 0.75},
		`P=?[F<=0 s=2]`:                      {},
		`P=?[X s<2]`:                         {"": 5.0 / 9, "fail": 1.0 / 9},
		`P>0.5[F s=2]`:                       {"ok": 0.75, "fail again ok": 0.75 / 8},
		`P<0.01[F s=3]`:                      {"fail quit": 1.0 / 8, "fail again fail quit": 1.0 / 64},
		`P>=0.99[G s!=3]`:                    {"fail quit": 1.0 / 8, "fail again fail quit": 1.0 / 64},
		`P>=0.99[F s=2]`:                     {"fail quit": 1.0 / 8, "fail again fail quit": 1.0 / 64},
		`P>=0.99[s=0 U<=1 s=2]`:              {"fail": -math.Expm1(-4) / 4, "expires": math.Exp(-4)},
		`P>=0.99[F{"fees"}<=0.2 s=2]`:        {"fail quit": 1.0 / 8, "fail again expires": 1.0 / 8},
	} {
		got := traceOf(t, source(t, retry), text, checker.TraceSettings{Paths: 2}).Paths
		if len(got) != len(want) {
			t.Errorf("%s: got %d paths, want %v", text, len(got), want)
		}
		for _, path := range got {
			var words []string
			for _, step := range path.Steps {
				words = append(words, step.Action)
			}
			if path.Expires {
				words = append(words, "expires")
			}
			name := strings.Join(words, " ")
			holds(t, text+": "+name, path.Result, want[name])
		}
	}
}

// The oracle lists every path of up to six jumps.
func TestTracesAreTheLikeliestPaths(t *testing.T) {
	eachSketch(t, 60, false, func(t *testing.T, s sketch, _ *rand.Rand) {
		const count, depth = 4, 6
		var all []float64
		longer := 0.0 // the likeliest path that was not followed to its end
		var walk func(state, jumps int, chance float64)
		walk = func(state, jumps int, chance float64) {
			rates, exit := map[int]float64{}, 0.0
			for _, a := range s.arcs {
				if a.from == state && a.to != state {
					rates[a.to] += a.rate
					exit += a.rate
				}
			}
			switch {
			case s.b[state]:
				all = append(all, chance)
			case jumps == depth:
				longer = max(longer, chance)
			case s.a[state]:
				for to, rate := range rates {
					walk(to, jumps+1, chance*rate/exit)
				}
			}
		}
		walk(0, 0, 1)
		slices.Sort(all)
		slices.Reverse(all)
		got := traceOf(t, s.build(t, nil, 1), "P=?[a U b]", checker.TraceSettings{Paths: count}).Paths
		for i := 0; i < min(count, len(all)) && all[i] > longer; i++ {
			if i >= len(got) {
				t.Fatalf("got %d paths, want those of %v", len(got), all)
			}
			holds(t, fmt.Sprint("path ", i), got[i].Result, all[i])
		}
	})
}

// A window has a path exactly when the solvers give it a positive chance.
func TestAPathIsListedIfAndOnlyIfItCanMeetTheBounds(t *testing.T) {
	eachSketch(t, 150, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		model, time, low := s.build(t, nil, 1), 1+rng.IntN(3), rng.IntN(12)
		text := fmt.Sprintf("P=?[a U[%d,%d][%v,%v] b]", time*rng.IntN(2), time, float64(low*rng.IntN(2))/10, float64(low)/10)
		chance := check(t, model, text, checker.Settings{})[0]
		paths := traceOf(t, model, text, checker.TraceSettings{Paths: 1}).Paths
		if chance.Lower > 1e-100 && len(paths) == 0 || chance.Upper < 1e-100 && len(paths) > 0 {
			t.Errorf("%s is %s, and has the paths %v", text, show(chance), paths)
		}
	})
}

// Twelve parts fail in any of 12! equally likely orders.
func TestEquallyLikelyPathsDoNotSwampTheSearch(t *testing.T) {
	text, all := "ctmc", "true"
	for i := range 12 {
		text += fmt.Sprintf(" module m%d x%[1]d : bool; [] !x%[1]d -> (x%[1]d'=true); endmodule", i)
		all += fmt.Sprint("&x", i)
	}
	for _, path := range traceOf(t, source(t, text), "P=?[F "+all+"]", checker.TraceSettings{NoLoops: true}).Paths {
		holds(t, "one order", path.Result, 1/math.Gamma(13))
	}
}

func TestTraceRefusals(t *testing.T) {
	stopped, stop := context.WithCancel(t.Context())
	stop()
	c := checker.New(source(t, retry), checker.Settings{})
	if _, err := c.Trace(stopped, must(parser.Formula("P=?[F s=2]")), checker.TraceSettings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a stopped trace: got the error %v", err)
	}
	for _, bad := range []struct{ model, formula, want string }{
		{retry, "S=?[s=2]", "P operator"}, {retry, "s=2", "P operator"}, {retry, "P>0.99[F[1,2] s=2]", "lower bound"},
		{"ctmc module m s : int init 0; [] true -> (s'=s+1); endmodule", "P=?[F s=2]", "too many"},
		{race("dirac(1)"), "P=?[F s=2]", "CTMC"},
	} {
		c := checker.New(source(t, bad.model), checker.Settings{})
		_, err := c.Trace(t.Context(), must(parser.Formula(bad.formula)), checker.TraceSettings{})
		if err == nil || !strings.Contains(err.Error(), bad.want) {
			t.Errorf("%s: got the error %v, want one with %q", bad.formula, err, bad.want)
		}
	}
}
