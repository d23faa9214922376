package numeric

import (
	"math"
	"math/big"
	"slices"
	"sort"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// knots are the distinct reward rates ρ₀ < … < ρ_K, held exactly.
type knots struct {
	exact []*big.Rat
	// class is the index of each state's rate.
	class  []int32
	scaled map[float64][]exact.Wide
}

func newKnots(c *chain.Chain) *knots {
	rates := c.DistinctRewards()
	k := &knots{class: make([]int32, c.Len()), scaled: map[float64][]exact.Wide{}}
	for _, rate := range rates {
		k.exact = append(k.exact, exact.Rat(rate))
	}
	for s := range k.class {
		class, _ := slices.BinarySearch(rates, c.RewardOf(int32(s)))
		k.class[s] = int32(class)
	}
	return k
}

// spans is K.
func (k *knots) spans() int { return len(k.exact) - 1 }

// earned returns what each rate earns in a time.
func (k *knots) earned(time float64) []exact.Wide {
	if k.scaled[time] == nil {
		t := exact.Rat(time)
		for _, rate := range k.exact {
			k.scaled[time] = append(k.scaled[time], exact.Widen(exact.Mul(rate, t)))
		}
	}
	return k.scaled[time]
}

// A budget is a point with the impulses taken off its bound.
type budget struct {
	earned       []exact.Wide
	bound, total exact.Wide
	strict       bool
}

func (k *knots) budget(at Point) budget {
	return budget{earned: k.earned(at.Time), bound: exact.Widen(exact.Rat(at.Reward)), strict: at.Strict}
}

// left is what remains of the budget after earning at one rate all the time.
func (b *budget) left(class int) float64 { return exact.Gap(b.bound, b.total, b.earned[class]) }

// fitting is the number of rates that would stay within the budget.
func (b *budget) fitting() int {
	return sort.Search(len(b.earned), func(class int) bool {
		left := b.left(class)
		return left < 0 || left == 0 && b.strict
	})
}

// split places the budget between two rates: it is p of the way from the
// lower to the higher, and q is 1 - p without cancellation.
func (b *budget) split(lower, higher int) (p, q float64) {
	p, q = math.Abs(b.left(lower)), math.Abs(b.left(higher))
	return p / (p + q), q / (p + q)
}
