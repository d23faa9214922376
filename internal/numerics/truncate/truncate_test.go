package truncate

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain/chaintest"
)

// The true chance of escape is that of reaching the first dropped state, by gonum's dense exponential.
func TestTheEscapeBoundHoldsAndIsTight(t *testing.T) {
	j := &job.Job{Context: t.Context()}
	for _, allowed := range []float64{0.05, 1e-4, 1e-9} {
		const horizon = 200
		kept, escape, err := ByVisits(j, chaintest.Queue(300, 300), horizon, allowed)
		if err != nil || kept.Len() == 300 {
			t.Fatalf("kept %d states, error %v", kept.Len(), err)
		}
		n := kept.Len()
		generator := mat.NewDense(n+1, n+1, nil)
		for s := range n {
			generator.Set(s, s, -4*horizon)
			generator.Set(s, s+1, horizon)
			generator.Set(s, max(s-1, 0), generator.At(s, max(s-1, 0))+3*horizon)
		}
		generator.Exp(generator)
		if want := generator.At(1, n); !(want <= escape && escape <= min(allowed, 20*want)) {
			t.Errorf("%d states: the bound is %v, and the truth %v", n, escape, want)
		}
	}
}
