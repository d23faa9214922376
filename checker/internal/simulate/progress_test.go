package simulate

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// Each block reports once, so the true share of a report is its place among all of them.
func TestProgressIsThatOfTheWholeSimulation(t *testing.T) {
	m := querytest.Model(nil, []float64{0, 0}, arc{To: 1, Rate: 1})
	shares := func(change func(*query.Question)) (reported []float64) {
		q, j := querytest.Question(t, m, query.Until, 1, 1), querytest.Job(t)
		change(q)
		j.Threads, j.Progress = 1, func(_ string, share float64) { reported = append(reported, share) }
		if _, err := (Solver{Model: m}).Solve(j, q); err != nil {
			t.Fatal(err)
		}
		return reported
	}
	narrow := func(x interval.Interval) bool { return x.Upper-x.Lower < 0.02 }
	for name, c := range map[string]struct {
		change  func(*query.Question)
		planned bool
	}{
		"pilots":            {func(q *query.Question) { q.Epsilon = 2e-3 }, true},
		"an easy start":     {func(q *query.Question) { q.Epsilon, q.Focus = 2e-3, []int32{1, 0} }, true},
		"a sequential test": {func(q *query.Question) { q.Enough = narrow }, false},
	} {
		reported := shares(c.change)
		for i, share := range reported {
			truth := float64(i+1) / float64(len(reported))
			if !(share < 0 || c.planned && math.Abs(share-truth) < 0.05) {
				t.Fatalf("%s: reported %.3f when %.3f was done", name, share, truth)
			}
		}
		if last := reported[len(reported)-1]; c.planned && last != 1 {
			t.Errorf("%s: the last report was %v", name, last)
		}
	}
}
