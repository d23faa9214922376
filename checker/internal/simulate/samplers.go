package simulate

import (
	"cmp"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
)

// A sampler follows a path that has just started, and writes one number for each row.
type sampler func(p *path, out []float64) error

func side(s span.Span, x float64) int { return s.Side(compare(x, s.Low), compare(x, s.High)) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func isGoal(n *node) bool { return n.goal }
func earns(n *node) bool  { return n.earns }

func sampleNext(p *path, out []float64) error {
	if clear(out); p.next == nil {
		return nil
	}
	if err := p.advance(); err != nil {
		return err
	}
	for i, w := range p.q.Windows {
		out[i] = indicator(p.at.goal && side(w.Time, p.time) == 0 && side(w.Reward, p.reward) == 0)
	}
	return nil
}

// meets reports whether the path is in the window at some moment of its
// sojourn or, if it may not stay, at the first.
func (p *path) meets(w query.Window) bool {
	if compare(p.leave, w.Time.Low) <= 0 && (w.Time.Low == w.Time.High || compare(p.leave, p.time) > 0) {
		return false // at that time the path has moved on
	}
	if side(w.Time, p.time) == 0 && side(w.Reward, p.reward) == 0 {
		return true
	}
	if !p.at.stay {
		return false
	}
	// The moments that qualify form an interval. Try its ends and its middle.
	from, to := max(p.time, w.Time.Low), min(p.leave, w.Time.High)
	if rate := p.at.rate; rate > 0 {
		from, to = max(from, p.time+(w.Reward.Low-p.reward)/rate), min(to, p.time+(w.Reward.High-p.reward)/rate)
	}
	for _, time := range [3]float64{from, to, from/2 + min(to, 2*from+1)/2} {
		if time >= p.time && compare(time, p.leave) < 0 && side(w.Time, time) == 0 && side(w.Reward, p.rewardAt(time)) == 0 {
			return true
		}
	}
	return false
}

// untilSampler follows section 3.3 of Cloth et al. (2005).
func untilSampler(windows []query.Window) sampler {
	opens, endless := math.Inf(1), false
	var closes, budget float64
	for _, w := range windows {
		opens, closes, budget = min(opens, w.Time.Low), max(closes, w.Time.High), max(budget, w.Reward.High)
		endless = endless || w.Time.Endless()
	}
	return func(p *path, out []float64) error {
		clear(out)
		pending := p.scratch[:0]
		for i := range windows {
			pending = append(pending, i)
		}
		for p.scratch = pending; ; {
			if p.at.goal && compare(p.leave, opens) >= 0 {
				pending = slices.DeleteFunc(pending, func(i int) bool {
					out[i] = indicator(p.meets(windows[i]))
					return out[i] == 1 || side(windows[i].Time, p.time) > 0 || side(windows[i].Reward, p.reward) > 0
				})
			}
			if len(pending) == 0 || !p.at.stay || p.next == nil || compare(p.leave, closes) > 0 || compare(p.reward, budget) > 0 {
				return nil
			}
			if endless {
				ahead, err := p.prospect(isGoal)
				if ahead != never && err == nil && !slices.ContainsFunc(pending, func(i int) bool { return side(windows[i].Reward, p.reward) == 0 }) {
					ahead, err = p.prospect(earns)
				}
				if ahead == never || err != nil {
					return err
				}
			}
			if err := p.advance(); err != nil {
				return err
			}
		}
	}
}

// timedSampler calls record at each time, in rising order, with the time's index.
func timedSampler(times []float64, record func(p *path, k int, out []float64)) sampler {
	order := make([]int, len(times))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return func(p *path, out []float64) error {
		for _, k := range order {
			if err := p.until(times[k]); err != nil {
				return err
			}
			record(p, k, out)
		}
		return nil
	}
}

// powers writes x, x², and so on.
func powers(out []float64, x float64) {
	for k, power := 0, x; k < len(out); k, power = k+1, power*x {
		out[k] = power
	}
}

// sampleUntilGoal gives infinity to a path that can no longer reach the goal.
func sampleUntilGoal(p *path, out []float64) error {
	for !p.at.goal {
		if ahead, err := p.prospect(isGoal); ahead == never || err != nil {
			out[0] = math.Inf(1)
			return err
		}
		if err := p.advance(); err != nil {
			return err
		}
	}
	out[0] = p.reward
	return nil
}

// sampleTotal gives infinity to a path that will earn again and again.
func sampleTotal(p *path, out []float64) error {
	for {
		ahead, err := p.prospect(earns)
		if out[0] = p.reward; ahead == always {
			out[0] = math.Inf(1)
		}
		if ahead != open || err != nil {
			return err
		}
		if err := p.advance(); err != nil {
			return err
		}
	}
}

// completion returns the first time at which the path has earned the work, or
// infinity if that is never, or not by the deadline.
func (p *path) completion(deadline float64) (float64, error) {
	work := p.q.Work.Draw(p.rng)
	for compare(p.reward, work) < 0 {
		if compare(p.rewardAt(p.leave), work) >= 0 {
			return min(p.time+(work-p.reward)/p.at.rate, p.leave), nil
		}
		if ahead, err := p.prospect(earns); ahead == never || err != nil || compare(p.leave, deadline) > 0 {
			return math.Inf(1), err
		}
		if err := p.advance(); err != nil {
			return 0, err
		}
	}
	return p.time, nil
}

// averageSampler writes the average over the second half of a horizon, and how
// that differs from the average over the quarter before.
func averageSampler(horizon float64, ofGoal bool) sampler {
	return func(p *path, out []float64) error {
		var sums [3]float64
		inGoal := 0.0
		for k, time := range [3]float64{horizon / 4, horizon / 2, horizon} {
			for p.leave <= time {
				inGoal += indicator(p.at.goal) * (p.leave - p.time)
				if err := p.advance(); err != nil {
					return err
				}
			}
			if sums[k] = p.rewardAt(time); ofGoal {
				sums[k] = inGoal + indicator(p.at.goal)*(time-p.time)
			}
		}
		out[0] = (sums[2] - sums[1]) / (horizon / 2)
		out[1] = out[0] - (sums[1]-sums[0])/(horizon/4)
		return nil
	}
}
