package regen

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/dense"
)

// A transformer solves Theorem 1 of Telek and Pfening (1996) for
//
//	x(s, v) = ∫ exp(-s·t)·E[exp(-v·Y(t))·value(X(t))] dt,
//
// from each state with a fresh clock.
type transformer struct {
	*process
	values []float64
	// Y grows at the distance of each reward rate from base, which is 0, the least or the largest of them.
	base float64
	// The result is a series of so many terms in ε, for s - ε/timeUnit and v - ε/rewardUnit.
	// A unit of 0 leaves its variable out of the series.
	terms                int
	timeUnit, rewardUnit float64
}

// rate is that at which Y grows in state s.
func (t *transformer) rate(s int32) float64 { return math.Abs(t.RewardOf(s) - t.base) }

// weights returns the series of E[exp(-v·impulse)].
func (t *transformer) weights(kind chain.ImpulseKind, v complex128) []complex128 {
	weights := make([]complex128, t.terms)
	if t.rewardUnit == 0 {
		weights[0] = t.Distribution(kind).Transform(v)
		return weights
	}
	for k, moment := range t.Distribution(kind).Moments(t.terms-1, t.rewardUnit) {
		weights[k] = complex(moment/factorial(k), 0)
	}
	return weights
}

// A subordinated chain is what can happen while one event's clock runs.
type subordinated struct {
	// inner is its generator, and fire the outcome of firing. Cancel has a column
	// for each exit, and then the values.
	inner, fire, cancel series
	kernel              kernel
}

// generators returns the rows of the states without an event, and the chain of each group.
func (t *transformer) generators(v complex128) (plain series, chains []subordinated) {
	n := t.Len()
	plain = newSeries(t.terms, n, n)
	for _, g := range t.groups {
		size := len(g.states)
		chains = append(chains, subordinated{
			inner:  newSeries(t.terms, size, size),
			fire:   newSeries(t.terms, size, n),
			cancel: newSeries(t.terms, size, len(g.exits)+1),
		})
	}
	weights := map[chain.ImpulseKind][]complex128{}
	for s := range int32(n) {
		group, own, row := t.group[s], plain, int(s)
		if t.event[s] != 0 {
			own, row = chains[group].inner, t.place[s]
			chains[group].cancel[0].Row(row)[len(t.groups[group].exits)] = complex(t.values[s], 0)
		}
		own[0].Row(row)[row] -= complex(t.exit(s), 0) + v*complex(t.rate(s), 0)
		if t.terms > 1 && t.rewardUnit > 0 {
			own[1].Row(row)[row] += complex(t.rate(s)/t.rewardUnit, 0)
		} else if t.terms > 1 {
			own[1].Row(row)[row] += complex(1/t.timeUnit, 0)
		}
		for e := t.Start[s]; e < t.Start[s+1]; e++ {
			into, column := own, int(t.To[e])
			switch {
			case t.fires[e]:
				into = chains[group].fire
			case t.keepsClock(s, e):
				column = t.place[column]
			case t.event[s] != 0:
				into, column = chains[group].cancel, slices.Index(t.groups[group].exits, t.To[e])
			}
			kind := t.KindOf(e)
			if weights[kind] == nil {
				weights[kind] = t.weights(kind, v)
			}
			for k, weight := range weights[kind] {
				into[k].Row(row)[column] += complex(t.Rate[e], 0) * weight
			}
		}
	}
	return plain, chains
}

// at does the work for one v, and returns the function of s. If direct is set,
// s must be 0; otherwise its real part must be positive.
func (t *transformer) at(v complex128, direct bool, r resolution) func(s complex128) series {
	plain, chains := t.generators(v)
	newKernel := shiftedKernel
	if direct {
		newKernel = directKernel
	}
	for i, g := range t.groups {
		chains[i].kernel = newKernel(chains[i].inner, g.delay, r)
	}
	return func(s complex128) series {
		// The equations are system·x = b.
		system, b := plain.scaled(-1), newSeries(t.terms, t.Len(), 1)
		for state, event := range t.event {
			if event == 0 {
				system[0].Row(state)[state] += s
				b[0].Data[state] = complex(t.values[state], 0)
			}
		}
		for i, g := range t.groups {
			fired, during := chains[i].kernel(s, chains[i].cancel)
			fired = fired.times(chains[i].fire)
			for place, state := range g.states {
				for k := range system {
					row, exits := system[k].Row(int(state)), during[k].Row(place)
					dense.AddScaled(row, -1, fired[k].Row(place))
					for column, to := range g.exits {
						row[to] -= exits[column]
					}
					b[k].Data[state] = exits[len(g.exits)]
				}
				system[0].Row(int(state))[state]++
			}
		}
		return system.divide(b)
	}
}
