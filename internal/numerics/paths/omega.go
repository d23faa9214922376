package paths

import (
	"encoding/binary"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
)

// counts names a multiset of reward rates: the paper's vector k. The zero
// counts is the empty multiset.
type counts int32

type tallyOf struct{ class, count int32 }

type change struct {
	from  counts
	class int32 // added, or its complement removed
}

type condition struct {
	counts counts
	total  exact.Total
}

// An omega computes the chance that the reward is within the bound, given how
// often each rate was met, by the recursion of Diniz, de Souza e Silva and Gail
// (2002). All paths share its values.
type omega struct {
	*joint.Knots
	totals  *exact.Totals
	vectors [][]tallyOf // by rising class, without zeros
	names   map[string]counts
	changes map[change]counts
	values  map[condition]float64

	whole      joint.Budget
	budgets    map[exact.Total]*share
	complement bool
}

// A share is the budget after some impulses, and the number of rates that fit it.
type share struct {
	joint.Budget
	fitting int32
}

func newOmega(k *joint.Knots, at joint.Point, complement bool) *omega {
	return &omega{
		Knots:      k,
		totals:     exact.NewTotals(),
		vectors:    [][]tallyOf{nil},
		names:      map[string]counts{"": 0},
		changes:    map[change]counts{},
		values:     map[condition]float64{},
		whole:      k.Budget(at),
		budgets:    map[exact.Total]*share{},
		complement: complement,
	}
}

func (o *omega) bytes() float64 {
	const perEntry, perVector = 40, 200 // a vector comes with its name, and a total with its digits
	return perEntry*float64(len(o.values)+len(o.changes)) + perVector*float64(len(o.vectors)+o.totals.Len())
}

func (o *omega) plus(from counts, class int32) counts {
	return o.changed(change{from, class}, class, 1)
}

func (o *omega) minus(from counts, class int32) counts {
	return o.changed(change{from, ^class}, class, -1)
}

func (o *omega) changed(key change, class, by int32) counts {
	if to, ok := o.changes[key]; ok {
		return to
	}
	vector := slices.Clone(o.vectors[key.from])
	byClass := func(t tallyOf, class int32) int { return int(t.class - class) }
	at, found := slices.BinarySearchFunc(vector, class, byClass)
	if !found {
		vector = slices.Insert(vector, at, tallyOf{class: class})
	}
	vector[at].count += by
	if vector[at].count == 0 {
		vector = slices.Delete(vector, at, at+1)
	}
	var name []byte
	for _, t := range vector {
		name = binary.AppendUvarint(binary.AppendUvarint(name, uint64(t.class)), uint64(t.count))
	}
	to, ok := o.names[string(name)]
	if !ok {
		to = counts(len(o.vectors))
		o.names[string(name)], o.vectors = to, append(o.vectors, vector)
	}
	o.changes[key] = to
	return to
}

// conditional is Ω for the budget that an impulse total leaves.
func (o *omega) conditional(k counts, total exact.Total) float64 {
	s := o.budgets[total]
	if s == nil {
		s = &share{Budget: o.whole}
		s.Total = exact.Widen(o.totals.Rat(total))
		s.fitting, o.budgets[total] = int32(s.Fitting()), s
	}
	return o.recurse(s, condition{k, total})
}

// recurse takes out one sojourn at the lowest rate, or one at the highest, until all or none fit.
func (o *omega) recurse(s *share, c condition) float64 {
	vector := o.vectors[c.counts]
	low, high := vector[0].class, vector[len(vector)-1].class
	allFit, noneFits := high < s.fitting, low >= s.fitting
	if allFit || noneFits {
		if allFit != o.complement {
			return 1
		}
		return 0
	}
	value, ok := o.values[c]
	if !ok {
		p, q := s.Split(int(low), int(high))
		withoutLow := o.recurse(s, condition{o.minus(c.counts, low), c.total})
		withoutHigh := o.recurse(s, condition{o.minus(c.counts, high), c.total})
		value = q*withoutLow + p*withoutHigh
		o.values[c] = value
	}
	return value
}
