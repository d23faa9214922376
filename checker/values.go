package checker

import (
	"cmp"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
)

// A truth is a value of Kleene's three-valued logic. In this order, "and" is
// the least of two truths and "or" the greatest.
type truth int8

const (
	no truth = iota
	maybe
	yes
)

func truthOf(surely, surelyNot bool) truth {
	switch {
	case surely:
		return yes
	case surelyNot:
		return no
	}
	return maybe
}

func (t truth) not() truth { return yes - t }

func (t truth) implies(other truth) truth { return max(t.not(), other) }

// values are those of a formula in a focus: one for each state, or one that
// serves for all. An operator with a threshold has both truths and numbers.
// They may be shared, and never change.
//
// A function that returns values and an error may return both if the run was
// stopped. The values are then the best that are known.
type values struct {
	truths  []truth
	numbers []interval.Interval
	query.Method
	// early says that a sequential test stopped once the verdict was clear.
	early bool
	// searched says that the numbers rest on a quantile, which gains no digits below the usual floor.
	searched bool
	// threshold is the size of the smallest threshold that an undecided truth hangs on, if
	// that is positive and below 1. Otherwise it is 0.
	threshold float64
	// complements, if set, holds one minus some of the numbers.
	complements []*interval.Interval
}

// hangOn notes that an undecided truth hangs on a threshold of some size.
func (v *values) hangOn(size float64) {
	if 0 < size && size < cmp.Or(v.threshold, 1) {
		v.threshold = size
	}
}

// inherit takes over what v must know about one of its operands.
func (v *values) inherit(operand values) {
	v.Method = v.Join(operand.Method)
	v.searched = v.searched || operand.searched
	v.hangOn(operand.threshold)
}

// width is the number of values, which is 0 if nothing is known.
func (v values) width() int { return max(len(v.truths), len(v.numbers)) }

// undecided counts the truths that are not known.
func (v values) undecided() (count int) {
	for _, t := range v.truths {
		if t == maybe {
			count++
		}
	}
	return count
}

// truth returns the truth in the state at place i of the focus.
func (v values) truth(i int) truth { return v.truths[min(i, len(v.truths)-1)] }

// number returns the number in the state at place i of the focus.
func (v values) number(i int) interval.Interval { return v.numbers[min(i, len(v.numbers)-1)] }

// unreached returns what is known of a formula that a stopped run never got to.
func unreached(n *node, f focus) values {
	if n.kind == expr.Bool {
		return values{truths: slices.Repeat([]truth{maybe}, f.width())}
	}
	anything := interval.Interval{Lower: math.Inf(-1), Upper: math.Inf(1)}
	if n.operator != nil {
		anything = n.operator.kind.Range()
	}
	return values{numbers: interval.Fill(f.width(), anything)}
}

// compare is true or false only if the comparison is so for all numbers in the intervals.
func compare(relation string, a, b interval.Interval) truth {
	switch relation {
	case "<":
		return truthOf(a.Upper < b.Lower, a.Lower >= b.Upper)
	case "<=":
		return compare("<", b, a).not()
	case ">":
		return compare("<", b, a)
	case ">=":
		return compare("<", a, b).not()
	case "=":
		return min(compare("<=", a, b), compare(">=", a, b))
	}
	return compare("=", a, b).not()
}
