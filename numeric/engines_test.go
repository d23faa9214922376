package numeric

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// leaving earns at rate 1 until it jumps, at rate 2, to a goal that earns nothing.
// For r < t the answer is the chance of a jump by r.
func leaving(time, reward float64) (*Problem, float64) {
	return &Problem{
		Start: []int32{0, 1, 1}, To: []int32{1}, Rate: []float64{2}, RewardRate: []float64{1, 0},
		Goal: []bool{false, true}, States: []int32{0}, Points: []Point{{Time: time, Reward: reward}},
	}, -math.Expm1(-2 * reward)
}

func TestProvingEnginesAtEveryTolerance(t *testing.T) {
	for _, engine := range []Engine{Contour{}, Paths{}} {
		for _, epsilon := range []float64{0.5, 1e-2, 1e-6, 1e-10} {
			for _, reward := range []float64{1e-4, 0.3, 2.9999} {
				p, want := leaving(3, reward)
				s, err := engine.Solve(t.Context(), p, Settings{Epsilon: epsilon})
				if err != nil {
					t.Fatal(err)
				}
				got := s.Values[0][0]
				if !(got.Lower <= want && want <= got.Upper && interval.Error(got) <= epsilon) {
					t.Errorf("%s at %g: got %v, want %v", engine.Name(), epsilon, got, want)
				}
			}
		}
	}
}

// A path that never jumps earns exactly the time, so the bound 3 meets an atom of exp(-6).
func TestProvingEnginesOnAnAtom(t *testing.T) {
	for _, engine := range []Engine{Contour{}, Paths{}} {
		for _, c := range []struct {
			strict, above bool
			want          float64
		}{{false, false, 1}, {true, false, -math.Expm1(-6)}, {false, true, 0}, {true, true, math.Exp(-6)}} {
			p, _ := leaving(3, 3)
			p.Goal, p.Points[0].Strict, p.Above = []bool{true, true}, c.strict, c.above
			s, err := engine.Solve(t.Context(), p, Settings{})
			if err != nil {
				t.Fatal(err)
			}
			if got := s.Values[0][0]; !(got.Lower <= c.want && c.want <= got.Upper) {
				t.Errorf("%s, %+v: got %v", engine.Name(), c, got)
			}
		}
	}
}

// The reference is bernstein, which takes no wavefront.
func TestContourOnALargeBandedChain(t *testing.T) {
	const states, band = 40_000, 2500
	rng := rand.New(rand.NewPCG(5, 6))
	p := &Problem{Start: []int32{0}, Points: []Point{{Time: 3, Reward: 2.5}}}
	for s := range states {
		for _, to := range []int{s - band, s + band, s + rng.IntN(2*band) - band} {
			p.To, p.Rate = append(p.To, int32(min(max(to, 0), states-1))), append(p.Rate, 0.5+rng.Float64())
		}
		p.Start, p.RewardRate, p.Goal = append(p.Start, int32(len(p.To))), append(p.RewardRate, float64(rng.IntN(3))), append(p.Goal, rng.IntN(3) > 0)
	}
	for _, s := range rng.Perm(states)[:states/4] {
		p.States = append(p.States, int32(s))
	}
	want, err := Bernstein{}.Solve(context.Background(), p, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	// With little memory the threads share each batch.
	for _, memory := range []int64{1 << 30, 32 << 20} {
		var log string
		got, err := Contour{}.Solve(context.Background(), p, Settings{Threads: 2, MaxMemory: memory, Log: func(line string) { log += line + "\n" }})
		if err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(log, ", 11 in each pass") {
			t.Errorf("the steps were not grouped:\n%s", log)
		}
		for i, g := range got.Values[0] {
			if w := want.Values[0][i]; !(g.Lower <= w.Upper && w.Lower <= g.Upper && g.Upper-g.Lower <= 2e-6) {
				t.Fatalf("memory %d, state %d: got %v, want %v", memory, p.States[i], g, w)
			}
		}
	}
}

// A coarse threshold prunes most paths, and the truth then lies in what they could have added.
func TestPrunedPathsWidenTheInterval(t *testing.T) {
	p, want := leaving(3, 2)
	for _, threshold := range []float64{0.5, 0.05, 1e-3} {
		s, err := Paths{Threshold: threshold}.Solve(t.Context(), p, Settings{})
		if err != nil {
			t.Fatal(err)
		}
		if got := s.Values[0][0]; !(got.Lower < want-threshold/10 && want <= got.Upper) {
			t.Errorf("threshold %g: got %v, want %v well above the lower end", threshold, got, want)
		}
	}
}

// The impulse alone exceeds the bound, so every path that has jumped lies above it.
func TestPathsBeyondTheBoundCountAsAbove(t *testing.T) {
	p, _ := leaving(1, 2)
	p.Impulse, p.Above = []float64{5}, true
	s, err := Paths{}.Solve(t.Context(), p, Settings{})
	if want := -math.Expm1(-2); err != nil || !(s.Values[0][0].Lower <= want && want <= s.Values[0][0].Upper) {
		t.Errorf("got %v and the error %v, want %v", s, err, want)
	}
}

// The bounds lie beside the least reward, in the middle, and beside and on the most, where it counts downward.
func TestTransformFromEitherEnd(t *testing.T) {
	for _, reward := range []float64{0.001, 0.5, 0.999, 1} {
		for _, strict := range []bool{false, true} {
			p, want := leaving(1, reward)
			p.Goal, p.Points[0].Strict = []bool{true, true}, strict
			if reward == 1 && !strict {
				want = 1
			}
			for above, want := range map[bool]float64{false: want, true: 1 - want} {
				p.Above = above
				s, err := Transform{}.Solve(t.Context(), p, Settings{})
				if err != nil {
					t.Fatal(err)
				}
				if got := s.Values[0][0]; !(got.Lower <= want && want <= got.Upper && got.Upper-got.Lower <= 2e-4) {
					t.Errorf("r = %g, strict %v, above %v: got %v, want %v", reward, strict, above, got, want)
				}
			}
		}
	}
}
