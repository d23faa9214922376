package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// TestEstimatesCoverTheTruth measures how often an estimated interval holds the
// truth, on questions that a proving method can also answer. The grid treats
// them as it does any other. docs/methods.md quotes the figures that -v prints.
func TestEstimatesCoverTheTruth(t *testing.T) {
	for engine, forms := range map[numeric.Engine][]string{
		numeric.Discretization{}: {"a & !b U[%v,%v][%v,%v] b", "a U[%[2]v,%[2]v][%v,%v] b", "a U[0,%[2]v][0,%[4]v] b"},
		numeric.Transform{}:      {"a U[%[2]v,%[2]v][%v,%v] b", "a U[0,%[2]v][0,%[4]v] b"},
	} {
		tried, covered, worst := 0, 0, 0.0
		for seed := range 40 * *more {
			rng := rand.New(rand.NewPCG(uint64(seed), 1994))
			model, start, low := draw(rng, seed%2 == 0).build(t, nil, 1), rng.IntN(10), rng.IntN(15)
			end, high := start+1+rng.IntN(15), low+1+rng.IntN(25)
			for _, form := range forms {
				text := fmt.Sprintf("P=?["+form+"]", float64(start)/10, float64(end)/10, float64(low)/10, float64(high)/10)
				got := check(t, model, text, checker.Settings{Engine: engine})[0]
				truth := check(t, model, text, checker.Settings{Epsilon: 1e-10})[0]
				if got.Bound != numeric.Estimated || truth.Bound != numeric.Proved || truth.Value < 1e-9 {
					continue
				}
				if tried, worst = tried+1, max(worst, math.Abs(got.Value-truth.Value)); got.Lower <= truth.Upper && truth.Lower <= got.Upper {
					covered++
				}
			}
		}
		t.Logf("%s: %d of %d intervals hold the truth; the largest error is %.2g", engine.Name(), covered, tried, worst)
		if tried < 20 || float64(covered) < 0.98*float64(tried) {
			t.Errorf("%s: only %d of %d intervals hold the truth", engine.Name(), covered, tried)
		}
	}
}
