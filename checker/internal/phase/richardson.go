package phase

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A richardson table extrapolates results with ever more phases, as a polynomial in 1/k, by Neville's scheme.
type richardson struct {
	allowed     float64
	wantsDigits bool
	phases      []float64
	// last is the table's latest row, from the plain result to the best. diagonal has the best of each row.
	last, diagonal [][]interval.Interval
	// shape is the latest plain result.
	shape []query.Row
}

// errorFor is the error that the plain results may have, if they are like these.
func (r *richardson) errorFor(rows []query.Row) float64 {
	least := r.allowed
	for _, row := range rows {
		for _, v := range row.Values {
			if r.wantsDigits && v.Upper > 0 {
				least = min(least, digits*v.Upper)
			}
		}
	}
	return max(least/headroom, safe.LeastError)
}

func (r *richardson) add(phases float64, rows []query.Row) {
	var plain []interval.Interval
	for _, row := range rows {
		plain = append(plain, row.Values...)
	}
	next := [][]interval.Interval{plain}
	for order, coarse := range r.last {
		better, weight := slices.Clone(next[order]), 1/(phases/r.phases[len(r.phases)-1-order]-1)
		for i, fine := range better {
			if !math.IsInf(fine.Lower, 1) {
				err := (1+weight)*interval.Error(fine) + weight*interval.Error(coarse[i])
				better[i] = interval.Around(fine.Value+weight*(fine.Value-coarse[i].Value), err)
			}
		}
		next = append(next, better)
	}
	r.phases, r.last, r.diagonal, r.shape = append(r.phases, phases), next, append(r.diagonal, next[len(next)-1]), rows
}

// value is the estimate of one number. Its error is judged from the last two changes, of which the earlier may be much the larger.
func (r *richardson) value(i int) interval.Interval {
	const safety, earlierShare = 1.6, 1.0 / 8
	n := len(r.diagonal)
	best, before, earlier := r.diagonal[n-1][i], r.diagonal[n-2][i].Value, r.diagonal[n-3][i].Value
	if math.IsInf(best.Lower, 1) {
		return best
	}
	// A kink leaves a term in 1/√k, which is so many times its last change.
	slowest := 1 / (math.Sqrt(r.phases[n-1]/r.phases[n-2]) - 1)
	err := safety * slowest * max(math.Abs(best.Value-before), earlierShare*math.Abs(before-earlier))
	return interval.Widen(best, err, err)
}

// done reports whether every estimate is good enough.
func (r *richardson) done() bool {
	if len(r.diagonal) < fewestRounds {
		return false
	}
	for i := range r.last[0] {
		v := r.value(i)
		if !(interval.Excess(v) <= r.allowed) || r.wantsDigits && interval.Error(v) > digits*v.Value {
			return false
		}
	}
	return true
}

func (r *richardson) rows(whole interval.Interval) (rows []query.Row) {
	i := 0
	for _, like := range r.shape {
		row := query.Row{Method: byExtrapolation}
		for range like.Values {
			row.Values, i = append(row.Values, interval.Clamp(r.value(i), whole.Lower, whole.Upper)), i+1
		}
		rows = append(rows, row)
	}
	return rows
}
