package invert

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// A table holds the transform values so far: one row for each outer point.
type table struct {
	Problem
	outer, inner *series
	rows         [][]complex128
}

func newTable(p Problem) *table {
	t := &table{Problem: p, outer: &series{Axis: p.Outer, damping: damping(p)}}
	if p.Inner != nil {
		t.inner = &series{Axis: *p.Inner, damping: damping(p), signed: true}
	}
	return t
}

// firstShare is the part of the first batch that would remain if no axis asked for more than firstTerms.
func (t *table) firstShare() float64 {
	share := firstTerms / float64(max(t.outer.Least, firstTerms))
	if t.inner != nil {
		share *= firstTerms / float64(max(t.inner.Least, firstTerms))
	}
	return share
}

// A batch is the points that double the terms of one axis.
type batch struct {
	axis         *series
	indices      []int
	terms        int
	outer, inner []complex128
}

func (t *table) nextBatch(axis *series) batch {
	b := batch{axis: axis, outer: t.outer.points(), inner: t.inner.points()}
	b.indices, b.terms = axis.next()
	if axis == t.inner {
		b.inner = axis.pointsOf(b.indices)
	} else {
		b.outer = axis.pointsOf(b.indices)
	}
	return b
}

// hasRoom reports whether the table can take a batch, which at most doubles it.
func (t *table) hasRoom(b batch) bool {
	values := float64(len(b.outer)) * float64(len(b.inner)) * float64(t.Outputs)
	return b.axis.terms < maxTerms && 2*values <= maxValues
}

func (t *table) add(b batch) error {
	values, err := t.Evaluate(b.outer, b.inner)
	if err != nil {
		return err
	}
	b.axis.accept(b.indices, b.terms)
	width := len(b.inner) * t.Outputs
	for i := range b.outer {
		row := values[i*width:][:width:width]
		if b.axis == t.inner {
			t.rows[i] = append(t.rows[i], row...)
		} else {
			t.rows = append(t.rows, row)
		}
	}
	return nil
}

// sum applies weights along both axes.
func (t *table) sum(outer, inner []complex128) []complex128 {
	sums := make([]complex128, t.Outputs)
	for i, row := range t.rows {
		if outer[i] == 0 {
			continue
		}
		for l := range inner {
			w := outer[i] * inner[l]
			for o, a := range row[l*t.Outputs:][:t.Outputs] {
				sums[o] += w * a
			}
		}
	}
	return sums
}

// floor is the error that more terms would not lower, relative for values above 1.
func (t *table) floor() float64 {
	const rounding = 1e-14 // of a transform's value, after some dozens of operations
	a := t.outer.damping
	aliasing := 2 * math.Exp(-a) * math.Pow(3, float64(t.Degree))
	undamped := max(t.Rounding, rounding) * math.Exp(a/2)
	if t.inner != nil {
		// Both axes undamp, but the errors of so many values mostly cancel.
		undamped += rounding / 10 * math.Exp(a)
	}
	return aliasing + undamped
}

// judge returns the errors along each axis.
func (t *table) judge() (outerErrs, innerErrs []float64) {
	alongOuter := func() []float64 {
		inner := t.inner.chosen()
		return t.outer.judge(true, func(w []complex128) []complex128 { return t.sum(w, inner) })
	}
	if t.inner == nil {
		return alongOuter(), make([]float64, t.Outputs)
	}
	// Extrapolating along the inner axis must not cross a slanted jump unseen.
	const farthestPoint = 5 // offsets, when the terms are halved
	maySide := farthestPoint*t.Slope*t.inner.offset(t.inner.terms) <= t.outer.offset(t.outer.terms)
	for range 2 { // each axis's choice of side depends on the other's
		outerErrs = alongOuter()
		outer := t.outer.chosen()
		innerErrs = t.inner.judge(maySide, func(w []complex128) []complex128 { return t.sum(outer, w) })
	}
	return outerErrs, innerErrs
}

// estimate returns the results, and the axis with the larger error.
func (t *table) estimate() ([]interval.Interval, *series) {
	outerErrs, innerErrs := t.judge()
	values := t.sum(t.outer.chosen(), t.inner.chosen())
	results := make([]interval.Interval, t.Outputs)
	for o, value := range values {
		floor := t.floor() * max(1, math.Abs(real(value)))
		results[o] = interval.Around(real(value), outerErrs[o]+innerErrs[o]+floor)
	}
	if worst(innerErrs, values) > worst(outerErrs, values) {
		return results, t.inner
	}
	return results, t.outer
}
