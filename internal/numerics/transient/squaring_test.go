package transient

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Squaring and the step-by-step pass share no arithmetic, so each checks the other.
func TestSquaringAgreesWithThePass(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(1, 2)), &job.Job{Context: t.Context()}
	for trial := range 100 {
		n := 2 + rng.IntN(6)
		b, q := chain.NewBuilder(new(chain.Chain), n, 0), chain.Question{Focus: chain.Identity(n)}
		for s := range n {
			b.State(0)
			b.Transition(int32((s+1)%n), float64(max(1-s, 0)), chain.ImpulseKind{})
			for range rng.IntN(4) {
				b.Transition(rng.Int32N(int32(n)), math.Pow(10, 1-6*rng.Float64()), chain.ImpulseKind{})
			}
			q.Value = append(q.Value, float64(max(rng.IntN(4), 1-s)))
		}
		q.Chain = b.Chain()
		time, cumulative := math.Pow(10, 5*rng.Float64()-2), trial%2 == 0
		want, err := Solve(j, q, []float64{time}, cumulative, 1e-12)
		if err != nil {
			t.Fatal(err)
		}
		got, err := squaring(j, q, time, cumulative, 1e-6)
		if err != nil {
			t.Fatal(err)
		}
		for s, a := range got {
			if b := want[0][s]; !(a.Lower <= b.Upper && b.Lower <= a.Upper && interval.Excess(a) < 1e-10) {
				t.Errorf("trial %d, state %d: got %v, want %v", trial, s, a, b)
			}
		}
	}
}
