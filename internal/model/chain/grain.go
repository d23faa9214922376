package chain

import "math"

// RewardGrain is the width of the narrowest smooth feature that the distribution
// of the reward can have, if no sojourn is shorter than the given one on average.
// It comes from the two closest reward rates, base among them, or from a random impulse.
func (c *Chain) RewardGrain(sojourn, base float64) float64 {
	gap, rates := math.Inf(1), c.DistinctRewards()
	for i, rate := range rates {
		if i > 0 {
			gap = min(gap, rate-rates[i-1])
		}
		if rate != base {
			gap = min(gap, math.Abs(rate-base))
		}
	}
	grain := math.Inf(1)
	if gap < grain {
		grain = gap * sojourn
	}
	for _, sum := range c.Randoms {
		for _, l := range sum {
			grain = min(grain, l.Grain())
		}
	}
	return grain
}
