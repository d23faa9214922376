package numeric

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
)

// ring has n states in a circle, each with a reward rate of its own.
func ring(n int, time float64) *Problem {
	p := &Problem{Start: []int32{0}, States: []int32{0}, Points: []Point{{Time: time, Reward: 0.52 * time * float64(n-1)}}}
	for s := range n {
		p.To, p.Rate = append(p.To, int32((s+1)%n), int32((s+n-1)%n)), append(p.Rate, 2, 1)
		p.Start, p.Goal = append(p.Start, int32(len(p.To))), append(p.Goal, true)
		p.RewardRate = append(p.RewardRate, float64(s))
	}
	return p
}

// requireAgreement holds a solution against that of another engine, which shares no method with it.
func requireAgreement(t *testing.T, p *Problem, got *Solution, other Engine) {
	t.Helper()
	want, err := other.Solve(t.Context(), p, Settings{Epsilon: 1e-8})
	if err != nil {
		t.Fatal(err)
	}
	for k, row := range got.Values {
		if !overlap(row[0], want.Values[k][0]) || !(interval.Error(row[0]) <= provedEpsilon) {
			t.Errorf("at %v: got %v, want %v", p.Points[k], row[0], want.Values[k][0])
		}
	}
}

func TestAutoChoosesByTheShapeOfTheProblem(t *testing.T) {
	manyCycles := drawStiff(rand.New(rand.NewPCG(1, 2)), stiffShape{rates: 3, cycles: 3000, speed: 2})
	for _, c := range []struct {
		problem *Problem
		want    string
		other   Engine
	}{
		{ring(4, 2), "bernstein", Contour{}},
		{ring(400, 5), "contour", Bernstein{}},
		{failover(3, 3e9, 1, 1e-9), "rays", Ticks{}},
		{manyCycles, "fourier", Contour{}},
	} {
		got, err := Auto{}.Solve(t.Context(), c.problem, Settings{Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		if got.Engine != c.want {
			t.Errorf("ran %s, want %s", got.Engine, c.want)
		}
		requireAgreement(t, c.problem, got, c.other)
	}
}

func TestAutoFallsBackFromAnEngineThatIsSlow(t *testing.T) {
	p, tried := ring(4, 2), false
	got, err := solveWith(t.Context(), p, Settings{}, func(task *joint.Task) (*Solution, error) {
		s := newSelection(task)
		s.Candidates = slices.Insert(s.Candidates, 0, cost.Offer("stuck", 0, func() (joint.Table, error) {
			tried = true
			return nil, cost.ErrSlow
		}))
		return s.solve()
	})
	if err != nil || !tried || got.Engine != "bernstein" {
		t.Fatalf("got %+v, %v", got, err)
	}
	requireAgreement(t, p, got, Contour{})
}

// The first point is too early for fourier, and the others together are too much for any other engine.
func TestAutoDividesItsPoints(t *testing.T) {
	p := ring(4, 2)
	for k := range 100 {
		p.Points = append(p.Points, Point{Time: 1e4, Reward: 1.5e4 + float64(k)})
	}
	got, err := Auto{}.Solve(t.Context(), p, Settings{Threads: 1})
	if err != nil || got.Engines[0] != "bernstein" || got.Engines[1] != "fourier" {
		t.Fatalf("got %+v, %v", got, err)
	}
	some := []int32{0, 1, 100}
	p.Points, got.Values = chain.Pick(p.Points, some), chain.Pick(got.Values, some)
	requireAgreement(t, p, got, Contour{})
}

// At time 0 nothing has been earned, which is not below 0.
func TestPointsAtTimeZero(t *testing.T) {
	p := ring(2, 1)
	p.Points = []Point{{}, {Strict: true}, {Reward: 1, Strict: true}}
	got, err := Auto{}.Solve(t.Context(), p, Settings{})
	if err != nil || got.Values[0][0].Value != 1 || got.Values[1][0].Value != 0 || got.Values[2][0].Value != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The selection has no candidates, as when the impulses have too many totals for each.
func TestAutoEstimatesWhereNoProofIsWithinReach(t *testing.T) {
	p := ring(2, 1)
	p.Impulse = []float64{0, 0.1, 0, 0}
	warned := ""
	_, err := solveWith(t.Context(), p, Settings{Warn: func(message string) { warned = message }}, func(task *joint.Task) (*Solution, error) {
		s := newSelection(task)
		s.Candidates = nil
		return s.solve()
	})
	if err != nil || !strings.Contains(warned, "Estimating with the transform engine") {
		t.Errorf("got the warning %q and the error %v", warned, err)
	}
}
