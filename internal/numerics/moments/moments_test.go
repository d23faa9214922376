package moments

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/chain/chaintest"
)

// The pass of Rácz and Telek gives the truth for the moments by implicit steps.
func TestStiffMomentsAgreeWithThePass(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(9, 10)), &job.Job{Context: t.Context(), Threads: 1}
	for trial := range 20 {
		q := chaintest.Ring(rng, 3+rng.IntN(5), 3)
		rewards := chain.Rewards{Reward: q.Value}
		for e := 0; e < len(q.To) && trial%2 == 0; e++ {
			rewards.Impulse = append(rewards.Impulse, float64(max(rng.IntN(9)-5, 0)))
		}
		c, times := q.With(rewards), []float64{2000, 0, 30}
		want, _ := momentsByPass(j, c, q.Focus, times, 3)
		plan, err := (&request{Chain: c, job: j, focus: q.Focus, times: times, order: 3}).planImplicit(100)
		if err != nil {
			t.Fatal(err)
		}
		got, err := plan.Run()
		if err != nil {
			t.Fatalf("trial %d: no result, %v", trial, err)
		}
		for at := range times {
			for k, row := range got[at] {
				for s, v := range row {
					if !chaintest.Meet(v, want[at][k][s]) || !(interval.Error(v) <= 1e-8*v.Value) {
						t.Errorf("trial %d, time %g, order %d: got %v, want %v", trial, times[at], k+1, v, want[at][k][s])
					}
				}
			}
		}
	}
}

// The mean time down is in closed form. A short horizon takes the pass, and a long one implicit steps.
func TestEitherMethodAllowsForTheRatesError(t *testing.T) {
	q, fail, mend := chaintest.Uncertain()
	for time, method := range map[float64]string{0.5: "running uniformization", 1e9: "running implicit steps"} {
		var log string
		j := &job.Job{Context: t.Context(), Log: func(line string) { log += line }}
		got, err := OfReward(j, q.With(chain.Rewards{Reward: q.Value}), q.Focus, []float64{time}, 1, 0.1)
		if err != nil || !strings.Contains(log, method) {
			t.Fatalf("want %q, got the error %v after %s", method, err, log)
		}
		share := fail / (fail + mend) * (1 + math.Expm1(-(fail+mend)*time)/(fail+mend)/time)
		chaintest.Holds(t, method, interval.Div(got[0][0][0], interval.Point(time)), share)
	}
}

// A unit fails for good at a rare rate, and flickers a million times an hour until then. Y is the
// time since the failure, so E[Y^k] = k!·Σ (-1)^j·rate^(j+1)·t^(k+j+1)/(k+j+1)!.
func TestHighMomentsOfARareStiffEventKeepTheirDigits(t *testing.T) {
	const rate, time, order = 1e-9, 87600, 12
	c := &chain.Chain{Start: []int32{0, 2, 4, 4}, To: []int32{1, 2, 0, 2}, Rate: []float64{1e-3, rate, 1e6, rate}}
	c.Reward = []float64{0, 0, 1}
	j := &job.Job{Context: t.Context()}
	plain, err := OfReward(j, c, []int32{0}, []float64{time}, order, 1e-6)
	normalized, estimated, err2 := Normalized(j, c, []int32{0}, []float64{time}, order, 1, 1e-6)
	if err != nil || err2 != nil || estimated[0] {
		t.Fatal(err, err2, estimated)
	}
	for k := 1.0; k <= order; k++ {
		const x = rate * time
		want := x / (k + 1) * (1 - x/(k+2)*(1-x/(k+3)*(1-x/(k+4))))
		for scale, got := range map[float64]interval.Interval{1: normalized[0][int(k)-1][0], math.Pow(time, k): plain[0][int(k)-1][0]} {
			if !(got.Lower <= want*scale && want*scale <= got.Upper && interval.Error(got) < 1e-6*got.Value) {
				t.Errorf("order %g: got %v, want %v", k, got, want*scale)
			}
		}
	}
}
