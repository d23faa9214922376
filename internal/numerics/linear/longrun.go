package linear

import (
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// LongRun returns the long-run average of the values, from each focus state.
func LongRun(j *job.Job, q chain.Question, epsilon float64) ([]interval.Interval, error) {
	const large = 100_000 // transitions
	if len(q.To) >= large && len(q.Focus) > 0 {
		// Most large models are one bottom component, which sweeps show far sooner than Tarjan's search.
		first := make(chain.Set, q.Len())
		first[q.Focus[0]] = true
		if q.Reachable(q.Focus[:1], nil).All() && q.Reacher().CanReach(first, nil).All() {
			j.Logf("long run: %d states, one bottom component", q.Len())
			all := chain.Identity(q.Len())
			gain, err := NewSystem(j, q.Chain, q.Delta(), all, all).gain(q.Value, epsilon/2)
			return interval.Fill(len(q.Focus), gain), err
		}
	}
	cs, reached, delta := q.Components(), q.Reachable(q.Focus, nil), q.Delta()
	gains, places := map[int32]interval.Interval{}, make([]int32, q.Len())
	var hull interval.Interval
	for k, bottom := range cs.Bottom {
		states := cs.Members(k)
		if !bottom || !reached[states[0]] {
			continue
		}
		for i, s := range states {
			places[s] = int32(i)
		}
		gain, err := NewSystem(j, q.Chain, delta, states, places).gain(chain.Pick(q.Value, states), epsilon/2)
		if err != nil {
			return nil, err
		}
		if len(gains) == 0 {
			hull = gain
		}
		gains[int32(k)], hull = gain, interval.Hull(hull, gain)
	}
	j.Logf("long run: %d states, %d bottom components reached", q.Len(), len(gains))
	if len(gains) == 1 {
		return interval.Fill(len(q.Focus), hull), nil
	}
	passing := chain.SetOf(q.Len(), func(s int32) bool { return !cs.Bottom[cs.Of[s]] })
	final := func(s int32) interval.Interval { return gains[cs.Of[s]] }
	results, err := Absorb(j, q.Chain, passing, nil, final, q.Focus, epsilon)
	for i := range results {
		results[i] = interval.Clamp(results[i], hull.Lower, hull.Upper)
	}
	return results, err
}
