package simulate

import (
	"cmp"
	"math"
	"slices"
	"sort"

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
	clear(out)
	if p.next == nil {
		return nil
	}
	if err := p.advance(); err != nil {
		return err
	}
	for i, w := range p.q.Windows {
		inWindow := side(w.Time, p.time) == 0 && side(w.Reward, p.reward) == 0
		out[i] = indicator(p.at.goal && inWindow && p.inBudgets(p.time))
	}
	return nil
}

// meets reports whether the path is in the window at some moment of its
// sojourn or, if it may not stay, at the first.
func (p *path) meets(w query.Window) bool {
	if compare(p.leave, w.Time.Low) <= 0 && (w.Time.Low == w.Time.High || compare(p.leave, p.time) > 0) {
		return false // at that time the path has moved on
	}
	if side(w.Time, p.time) == 0 && side(w.Reward, p.reward) == 0 && p.inBudgets(p.time) {
		return true
	}
	if !p.at.stay {
		return false
	}
	// The moments that qualify form an interval. Try its ends and its middle.
	from, to := max(p.time, w.Time.Low), min(p.leave, w.Time.High)
	if p.at.rate > 0 {
		from = max(from, p.time+(w.Reward.Low-p.reward)/p.at.rate)
		to = min(to, p.time+(w.Reward.High-p.reward)/p.at.rate)
	}
	from, to = p.narrowToBudgets(from, to)
	middle := from/2 + min(to, 2*from+1)/2 // finite even if the interval has no end
	for _, time := range [3]float64{from, to, middle} {
		inSojourn := time >= p.time && compare(time, p.leave) < 0
		if inSojourn && side(w.Time, time) == 0 && side(w.Reward, p.rewardAt(time)) == 0 && p.inBudgets(time) {
			return true
		}
	}
	return false
}

// ladders divides windows into lists in which each holds the one before it, as the points of a curve do.
// A path then meets the last so many of each list, and bisection finds how many.
func ladders(windows []query.Window) (lists [][]int) {
	inside := func(a, b int) bool {
		return windows[a].Time.Meet(windows[b].Time) == windows[a].Time && windows[a].Reward.Meet(windows[b].Reward) == windows[a].Reward
	}
	for i := range windows {
		last := len(lists) - 1
		switch {
		case last >= 0 && inside(lists[last][len(lists[last])-1], i):
			lists[last] = append(lists[last], i)
		case last >= 0 && inside(i, lists[last][0]):
			lists[last] = slices.Insert(lists[last], 0, i)
		default:
			lists = append(lists, []int{i})
		}
	}
	return lists
}

// descend marks the windows of a ladder that the path meets in its sojourn, and returns those that it may meet later.
func (p *path) descend(ladder []int, windows []query.Window, out []float64) []int {
	if p.meets(windows[ladder[len(ladder)-1]]) {
		first := sort.Search(len(ladder)-1, func(k int) bool { return p.meets(windows[ladder[k]]) })
		for _, i := range ladder[first:] {
			out[i] = 1
		}
		if ladder = ladder[:first]; first == 0 {
			return nil
		}
	}
	if widest := windows[ladder[len(ladder)-1]]; side(widest.Time, p.time) > 0 || side(widest.Reward, p.reward) > 0 {
		return nil
	}
	return ladder
}

// untilSampler follows section 3.3 of Cloth et al. (2005).
func untilSampler(windows []query.Window) sampler {
	opens, endless, all := math.Inf(1), false, ladders(windows)
	var closes, budget float64
	for _, w := range windows {
		opens, closes, budget = min(opens, w.Time.Low), max(closes, w.Time.High), max(budget, w.Reward.High)
		endless = endless || w.Time.Endless()
	}
	return func(p *path, out []float64) error {
		clear(out)
		p.scratch = append(p.scratch[:0], all...)
		for pending := p.scratch; ; {
			if p.at.goal && compare(p.leave, opens) >= 0 {
				for k, ladder := range pending {
					pending[k] = p.descend(ladder, windows, out)
				}
				pending = slices.DeleteFunc(pending, func(ladder []int) bool { return ladder == nil })
			}
			tooLate := compare(p.leave, closes) > 0 || compare(p.reward, budget) > 0 || p.overspent()
			if len(pending) == 0 || !p.at.stay || p.next == nil || tooLate {
				return nil
			}
			if endless {
				ahead, err := p.canReach(isGoal)
				earnedEnough := func(ladder []int) bool { return side(windows[ladder[len(ladder)-1]].Reward, p.reward) == 0 }
				if ahead != never && err == nil && !slices.ContainsFunc(pending, earnedEnough) {
					ahead, err = p.canReach(earns)
				}
				if ahead == never || err != nil {
					return err
				}
				stalled, err := p.stalled()
				if stalled {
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
		ahead, err := p.canReach(isGoal)
		if ahead == never || err != nil {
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
		ahead, err := p.canReach(earns)
		out[0] = p.reward
		if ahead == always {
			out[0] = math.Inf(1)
		}
		if ahead != undecided || err != nil {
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
		ahead, err := p.canReach(earns)
		if ahead == never || err != nil || compare(p.leave, deadline) > 0 {
			return math.Inf(1), err
		}
		if err := p.advance(); err != nil {
			return 0, err
		}
	}
	return p.time, nil
}

// completedSampler writes whether the work is done by each time.
func completedSampler(times []float64) sampler {
	deadline := slices.Max(times)
	return func(p *path, out []float64) error {
		done, err := p.completion(deadline)
		for k, time := range times {
			out[k] = indicator(compare(done, time) <= 0)
		}
		return err
	}
}

func sampleCompletionTime(p *path, out []float64) error {
	done, err := p.completion(math.Inf(1))
	powers(out, done)
	return err
}

// complementSampler turns each 0 of another sampler into 1, and each 1 into 0.
func complementSampler(plain sampler) sampler {
	return func(p *path, out []float64) error {
		err := plain(p, out)
		for k := range out {
			out[k] = 1 - out[k]
		}
		return err
	}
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
			sums[k] = p.rewardAt(time)
			if ofGoal {
				sums[k] = inGoal + indicator(p.at.goal)*(time-p.time)
			}
		}
		out[0] = (sums[2] - sums[1]) / (horizon / 2)
		out[1] = out[0] - (sums[1]-sums[0])/(horizon/4)
		return nil
	}
}
