package regen

import (
	"math/cmplx"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/law"
)

// A transformer solves Theorem 1 of Telek and Pfening (1996) for
//
//	x(s, v) = ∫ exp(-s·t)·E[exp(-v·Y(t))·value(X(t))] dt,
//
// from each state with a fresh clock.
type transformer struct {
	*process
	values []float64
	// least is taken off every reward rate.
	least float64
	// The result is a series of so many terms in ε, for s - ε/timeUnit and v - ε/rewardUnit.
	// A unit of 0 leaves its variable out of the series.
	terms                int
	timeUnit, rewardUnit float64

	groups []group
	places []int
	ramps  []ramp
}

// resolve fixes how finely delays are represented, up to a horizon.
func (t *transformer) resolve(horizon float64, fineness int) {
	t.groups, t.places = t.process.groups()
	t.ramps = make([]ramp, len(t.groups))
	for i, g := range t.groups {
		if g.delay.Name == law.Uniform || g.delay.Name == law.Weibull {
			t.ramps[i] = newRamp(g.delay, horizon, fineness)
		}
	}
}

// weights returns the series of E[exp(-v·impulse)].
func (t *transformer) weights(kind chain.ImpulseKind, v complex128) []complex128 {
	weights := make([]complex128, t.terms)
	if t.rewardUnit == 0 {
		weights[0] = t.Distribution(kind).Transform(v)
		return weights
	}
	factorial := 1.0
	for k, moment := range t.Distribution(kind).Moments(t.terms-1, t.rewardUnit) {
		weights[k], factorial = complex(moment/factorial, 0), factorial*float64(k+1)
	}
	return weights
}

// at does the work for one v, and returns the function of s. If direct is set,
// s must be 0; otherwise its real part must be positive.
func (t *transformer) at(v complex128, direct bool) func(s complex128) series {
	n := t.Len()
	// plain holds the equations of the states without an event, but for s.
	plain := newSeries(t.terms, n, n)
	type parts struct {
		// inner is the subordinated generator, fire the outcome of firing, and
		// cancel has the values in its last column, after one for each exit.
		inner, fire, cancel series
		kernel              kernel
	}
	all, byEvent := make([]parts, len(t.groups)), map[int]int{}
	for i, g := range t.groups {
		size := len(g.states)
		all[i] = parts{inner: newSeries(t.terms, size, size), fire: newSeries(t.terms, size, n), cancel: newSeries(t.terms, size, len(g.exits)+1)}
		byEvent[t.event[g.states[0]]] = i
	}
	known := map[chain.ImpulseKind][]complex128{}
	for s := range int32(n) {
		group, own, row := byEvent[t.event[s]], plain, int(s)
		if t.event[s] != 0 {
			own, row = all[group].inner, t.places[s]
			all[group].cancel[0].row(row)[len(t.groups[group].exits)] = complex(t.values[s], 0)
		}
		rate := t.RewardOf(s) - t.least
		if own[0].row(row)[row] -= complex(t.exit(s), 0) + v*complex(rate, 0); t.terms > 1 && t.rewardUnit > 0 {
			own[1].row(row)[row] += complex(rate/t.rewardUnit, 0)
		} else if t.terms > 1 {
			own[1].row(row)[row] += complex(1/t.timeUnit, 0)
		}
		for e := t.Start[s]; e < t.Start[s+1]; e++ {
			into, column := own, int(t.To[e])
			switch {
			case t.fires[e]:
				into = all[group].fire
			case t.keepsClock(s, e):
				column = t.places[column]
			case t.event[s] != 0:
				into, column = all[group].cancel, slices.Index(t.groups[group].exits, t.To[e])
			}
			if known[t.KindOf(e)] == nil {
				known[t.KindOf(e)] = t.weights(t.KindOf(e), v)
			}
			for k, weight := range known[t.KindOf(e)] {
				into[k].row(row)[column] += complex(t.Rate[e], 0) * weight
			}
		}
	}
	for i, g := range t.groups {
		if direct {
			all[i].kernel = directKernel(all[i].inner, g.delay, t.ramps[i])
		} else {
			all[i].kernel = shiftedKernel(all[i].inner, g.delay, t.ramps[i])
		}
	}
	return func(s complex128) series {
		// The equations are system·x = b.
		system, b := plain.scaled(-1), newSeries(t.terms, n, 1)
		for state, event := range t.event {
			if event == 0 {
				system[0].row(state)[state] += s
				b[0].data[state] = complex(t.values[state], 0)
			}
		}
		for i, g := range t.groups {
			fired, during := all[i].kernel(s, all[i].cancel)
			fired = fired.times(all[i].fire)
			for place, state := range g.states {
				for k := range system {
					row, exits := system[k].row(int(state)), during[k].row(place)
					addScaled(row, -1, fired[k].row(place))
					for column, to := range g.exits {
						row[to] -= exits[column]
					}
					b[k].data[state] = exits[len(g.exits)]
				}
				system[0].row(int(state))[state]++
			}
		}
		return system.divide(b)
	}
}

func finite(values []complex128) bool {
	return !slices.ContainsFunc(values, func(z complex128) bool { return cmplx.IsNaN(z) || cmplx.IsInf(z) })
}
