package ctmc

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/search"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/moments"
	"github.com/csrlcheck/csrlcheck/internal/numerics/unfold"
	"github.com/csrlcheck/csrlcheck/numeric"
)

var byQuadrature = query.Method{Bound: numeric.Estimated, Engine: "quadrature"}

// able returns the states that can still earn something.
func (t *task) able() chain.Set { return t.canReach(chain.SetOf(t.chain.Len(), t.chain.Earns), nil) }

// stranded marks the focus states from which the work may never be completed,
// and warns if there are any.
func (t *task) stranded() chain.Set {
	dead, most := t.able().Not(), t.Work.Most()
	risky := t.canReach(dead, nil)
	if dead.Any() && !math.IsInf(most, 1) {
		risky = t.chain.Affordable(chain.Full(len(dead)), dead, most, true)
	}
	risky = chain.Pick(risky, t.Focus)
	if risky.Any() {
		t.job.Warnf(query.NeverCompleted)
	}
	return risky
}

// completed uses Pr{C(w) ≤ t} = Pr{Y(t) ≥ w}.
func (t *task) completed() ([]query.Row, error) {
	if !t.stranded().Any() && len(t.Windows) == 1 && t.Windows[0].Time.Endless() && !t.Complement {
		return []query.Row{{Values: interval.Fill(len(t.Focus), interval.Point(1)), Method: byGraph}}, nil
	}
	all := chain.Full(t.chain.Len())
	if phased, ok := t.phases(); ok {
		n := phased.chain.Len()
		done := chain.SetOf(n, func(s int32) bool { return int(s) == n-1 })
		var windows []query.Window
		for _, time := range t.Times() {
			windows = append(windows, query.Window{Time: span.Span{High: time}, Reward: span.All})
		}
		return phased.between(chain.Full(n), done).solve(windows, t.Complement)
	}
	u, stuck := t.between(all, all), t.between(all, t.able().Not())
	fixed := func(amounts []float64) ([]query.Row, error) {
		// In endless time, which is asked about alone, the work fails only if the path gets stuck short of it.
		endless := t.Windows[0].Time.Endless()
		var windows []query.Window
		for _, amount := range amounts {
			for _, time := range t.Times() {
				w := query.Window{Time: span.At(time), Reward: span.Above(amount, false)}
				if endless || t.Complement {
					w.Reward = span.Span{High: amount, HighOpen: true}
				}
				if endless {
					w.Time = span.All
				}
				windows = append(windows, w)
			}
		}
		if endless {
			return stuck.solve(windows, !t.Complement)
		}
		return u.solve(windows, false)
	}
	if t.Work.Name == distribution.Dirac {
		return fixed([]float64{t.Work.A})
	}
	return t.overWork(len(t.Windows), fixed)
}

// overWork averages over the amount of work a function that gives so many rows
// for each of some amounts, and is monotone in the amount.
func (t *task) overWork(rows int, f func(amounts []float64) ([]query.Row, error)) ([]query.Row, error) {
	values, err := search.Mean(t.Work, t.Order, t.Aim(numeric.Estimated)/2,
		func(amounts []float64) ([][]interval.Interval, error) {
			found, err := f(amounts)
			flat := make([][]interval.Interval, len(amounts))
			for k, row := range found {
				flat[k/rows] = append(flat[k/rows], row.Values...)
			}
			return flat, err
		})
	return query.Rows(slices.Collect(slices.Chunk(values, len(t.Focus))), byQuadrature), err
}

func (t *task) completionMoments() (rows []query.Row, err error) {
	stranded, all := t.stranded(), t.Focus
	safe := chain.Pick(all, stranded.Not().Members())
	if t.Work.Most() == 0 || len(safe) == 0 {
		rows = query.Rows(zeros(t.Order, len(safe)), byGraph)
	} else if rows, err = t.on(t.chain, safe).finiteCompletionMoments(); err != nil {
		return nil, err
	}
	for k := range rows {
		found := rows[k].Values
		rows[k].Values = interval.Fill(len(all), interval.Point(math.Inf(1)))
		for i := range all {
			if stranded[i] {
				continue
			}
			rows[k].Values[i], found = found[0], found[1:]
			if !(rows[k].Values[i].Value < math.Inf(1)) {
				return nil, moments.TooHigh(k + 1)
			}
		}
	}
	return rows, nil
}

func (t *task) finiteCompletionMoments() ([]query.Row, error) {
	if phased, ok := t.phases(); ok {
		return phased.absorptionMoments()
	}
	if t.chain.HasRandom() {
		return nil, query.Decline("with random impulses, the moments of this completion time have no proved method")
	}
	q := chain.Question{Chain: t.chain, Value: t.able().Indicator(), Focus: t.Focus}.Cut(nil)
	q, places := t.lump(q, cost.PassesOfSystem).Distinct()
	completion, err := unfold.Complete(t.job, q.Chain, q.Goal(), q.Focus, t.Work.Reach(t.Order), t.Order, t.epsilon)
	if err != nil {
		return nil, err
	}
	fixed := func(amounts []float64) (rows []query.Row, err error) {
		for _, amount := range amounts {
			for k := 1; k <= t.Order; k++ {
				moment := chain.Pick(completion.Moment(amount, k), places)
				rows = append(rows, query.Row{Values: moment, Method: byDuality})
			}
		}
		return rows, t.job.Context.Err()
	}
	if t.Work.Name == distribution.Dirac {
		return fixed([]float64{t.Work.A})
	}
	return t.overWork(t.Order, fixed)
}
