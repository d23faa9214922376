package exact

import (
	"cmp"
	"math/big"
)

// A Total names an exact sum of impulses. The zero Total is the sum 0.
type Total int32

// Totals adds impulses exactly and remembers the results, so that equal sums
// get the same name and each addition is done once.
type Totals struct {
	exact   []*big.Rat
	rounded []float64
	named   map[float64][]Total
	sums    map[addition]Total
}

type addition struct {
	total   Total
	impulse float64
}

// NewTotals returns a table that holds only the sum 0.
func NewTotals() *Totals {
	return &Totals{
		exact: []*big.Rat{new(big.Rat)}, rounded: []float64{0},
		named: map[float64][]Total{0: {0}}, sums: map[addition]Total{},
	}
}

// Len is the number of distinct sums so far. Their names are 0..Len-1.
func (ts *Totals) Len() int { return len(ts.exact) }

// Rat returns the value of t, which the caller must not change.
func (ts *Totals) Rat(t Total) *big.Rat { return ts.exact[t] }

// Float returns the value of t, rounded.
func (ts *Totals) Float(t Total) float64 { return ts.rounded[t] }

// Add returns t + impulse.
func (ts *Totals) Add(t Total, impulse float64) Total {
	if impulse == 0 {
		return t
	}
	sum, ok := ts.sums[addition{t, impulse}]
	if !ok {
		sum = ts.name(Add(ts.exact[t], Rat(impulse)))
		ts.sums[addition{t, impulse}] = sum
	}
	return sum
}

func (ts *Totals) name(value *big.Rat) Total {
	rounded := Float(value)
	for _, t := range ts.named[rounded] {
		if ts.exact[t].Cmp(value) == 0 {
			return t
		}
	}
	t := Total(len(ts.exact))
	ts.exact, ts.rounded = append(ts.exact, value), append(ts.rounded, rounded)
	ts.named[rounded] = append(ts.named[rounded], t)
	return t
}

// Compare orders two totals by value.
func (ts *Totals) Compare(a, b Total) int {
	order := cmp.Compare(ts.rounded[a], ts.rounded[b])
	if order != 0 || a == b {
		return order
	}
	return ts.exact[a].Cmp(ts.exact[b])
}

// CompareTo orders a total and the number that bound stands for.
func (ts *Totals) CompareTo(t Total, bound float64) int {
	order := cmp.Compare(ts.rounded[t], bound)
	if order != 0 {
		return order // rounding keeps order
	}
	return ts.exact[t].Cmp(Rat(bound))
}

// Fits reports whether t ≤ bound, or t < bound if strict.
func (ts *Totals) Fits(t Total, bound float64, strict bool) bool {
	order := ts.CompareTo(t, bound)
	return order < 0 || order == 0 && !strict
}
