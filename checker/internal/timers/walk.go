package timers

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A walk uniformizes a subordinated chain forwards from one state. It follows only the states that it is likely to meet.
type walk struct {
	*timed
	rates    []float64
	impulses bool
	// negligible is the chance below which a state is not followed.
	negligible        float64
	delta, ofEarnings float64
	// The vectors are by state, and 0 between two walks. met and ends list the places that are not.
	now, next, time, firing, chance []float64
	met, ends                       []int32
}

func newWalk(p *timed, rates []float64, impulses bool, negligible float64) *walk {
	w := &walk{timed: p, rates: rates, impulses: impulses, negligible: negligible, delta: p.Delta(), ofEarnings: earningsError(p.Chain)}
	for _, vector := range []*[]float64{&w.now, &w.next, &w.time, &w.firing, &w.chance} {
		*vector = make([]float64, p.Len())
	}
	return w
}

// period returns the one that begins in a state, whose timer has some counts of steps at a rate.
func (w *walk) period(start int32, counts *stepCounts, rate float64) period {
	w.now[start], w.met = 1, append(w.met[:0], start)
	dropped, beyond := 0.0, counts.beyond()
	for n, chance := range counts.chance[:len(beyond)] {
		for _, s := range w.met {
			mass := w.now[s]
			if w.now[s] = 0; mass*(chance+beyond[n]) < w.negligible {
				dropped += mass * (chance + beyond[n])
				continue
			}
			w.time[s] += mass * beyond[n] / rate
			w.firing[s] += mass * chance
			w.spread(s, mass, rate)
		}
		w.now, w.next = w.next, w.now
	}
	// Each step has the error of uniformization, and a sum over the steps or the states adds one rounding a term.
	const deltasPerStep = 54
	relative := counts.relative + w.ofEarnings + deltasPerStep*w.delta*float64(len(beyond)+1) + 2*float64(len(w.met))*interval.Unit
	own := w.collect(safe.Margin * relative)
	own.missing = (counts.timeDefect() + dropped*float64(len(beyond)+1)) / beyond[0]
	return own
}

// spread takes one step from a state.
func (w *walk) spread(s int32, mass, rate float64) {
	w.next[s] += mass * (1 - w.exit(s)/rate)
	for e := w.Start[s]; e < w.Start[s+1]; e++ {
		if to := w.To[e]; w.keeps(s, e) && !w.Idle(s, e) {
			if w.time[to] == 0 { // this marks it as met, and counts for nothing
				w.time[to], w.met = math.SmallestNonzeroFloat64, append(w.met, to)
			}
			w.next[to] += mass * w.Rate[e] / rate
		}
	}
}

// collect turns the times and the firings into a period, and clears the vectors.
func (w *walk) collect(relative float64) (own period) {
	length, earned := 0.0, 0.0
	for _, s := range w.met {
		time, firing := w.time[s], w.firing[s]/w.total(s, w.timer[s])
		w.time[s], w.firing[s], w.now[s] = 0, 0, 0
		if time == math.SmallestNonzeroFloat64 {
			continue
		}
		length, earned = length+time, earned+time*w.rates[s]
		for e := w.Start[s]; e < w.Start[s+1]; e++ {
			count := time * w.Rate[e]
			if w.event[e] > 0 {
				count = firing * w.Rate[e]
			}
			if w.impulses {
				earned += count * w.MeanImpulse(e)
			}
			if to := w.To[e]; !w.keeps(s, e) && count > 0 {
				if w.chance[to] == 0 {
					w.ends = append(w.ends, to)
				}
				w.chance[to] += count
			}
		}
	}
	own.length, own.earned = stretched(interval.Point(length), relative), stretched(interval.Point(earned), relative)
	own.outcomes = make([]outcome, len(w.ends))
	for k, to := range w.ends {
		own.outcomes[k], w.chance[to] = outcome{to, stretched(interval.Point(w.chance[to]), relative)}, 0
	}
	w.ends = w.ends[:0]
	return own
}
