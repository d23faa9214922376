package joint

import (
	"math"
	"math/big"
	"slices"
	"sort"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// Knots are the distinct reward rates ρ₀ < … < ρ_K, held exactly.
type Knots struct {
	exact []*big.Rat
	// Class is the index of each state's rate.
	Class  []int32
	scaled map[float64][]exact.Wide
}

// NewKnots finds those of a chain.
func NewKnots(c *chain.Chain) *Knots {
	rates := c.DistinctRewards()
	k := &Knots{Class: make([]int32, c.Len()), scaled: map[float64][]exact.Wide{}}
	for _, rate := range rates {
		k.exact = append(k.exact, exact.Rat(rate))
	}
	for s := range k.Class {
		class, _ := slices.BinarySearch(rates, c.RewardOf(int32(s)))
		k.Class[s] = int32(class)
	}
	return k
}

// Spans is K.
func (k *Knots) Spans() int { return len(k.exact) - 1 }

// Earned returns what each rate earns in a time.
func (k *Knots) Earned(time float64) []exact.Wide {
	if k.scaled[time] == nil {
		t := exact.Rat(time)
		for _, rate := range k.exact {
			k.scaled[time] = append(k.scaled[time], exact.Widen(exact.Mul(rate, t)))
		}
	}
	return k.scaled[time]
}

// A Budget is a point with the impulses taken off its bound.
type Budget struct {
	Earned       []exact.Wide
	bound, Total exact.Wide
	strict       bool
}

// Budget returns that of a point, before any impulse.
func (k *Knots) Budget(at Point) Budget {
	return Budget{Earned: k.Earned(at.Time), bound: exact.Widen(exact.Rat(at.Reward)), strict: at.Strict}
}

// Left is what remains of the budget after earning at one rate all the time.
func (b *Budget) Left(class int) float64 { return exact.Gap(b.bound, b.Total, b.Earned[class]) }

// Fitting is the number of rates that would stay within the budget.
func (b *Budget) Fitting() int {
	return sort.Search(len(b.Earned), func(class int) bool {
		left := b.Left(class)
		return left < 0 || left == 0 && b.strict
	})
}

// Split places the budget between two rates: it is p of the way from the
// lower to the higher, and q is 1 - p without cancellation.
func (b *Budget) Split(lower, higher int) (p, q float64) {
	p, q = math.Abs(b.Left(lower)), math.Abs(b.Left(higher))
	return p / (p + q), q / (p + q)
}
