// Package span holds the intervals of time and of reward that bound a path formula.
package span

import (
	"cmp"
	"math"
)

// A Span is a range of non-negative numbers. High may be infinite.
type Span struct {
	Low, High         float64
	LowOpen, HighOpen bool
}

// All is the span that limits nothing.
var All = Span{High: math.Inf(1)}

// At is the span that holds only x.
func At(x float64) Span { return Span{Low: x, High: x} }

// Above is the span of the numbers from x on, or beyond x if open.
func Above(x float64, open bool) Span { return Span{Low: x, LowOpen: open, High: math.Inf(1)} }

// FromZero reports whether the span has no lower limit.
func (s Span) FromZero() bool { return s.Low == 0 && !s.LowOpen }

// Endless reports whether the span has no upper limit.
func (s Span) Endless() bool { return math.IsInf(s.High, 1) }

// Unlimited reports whether the span holds every number.
func (s Span) Unlimited() bool { return s.FromZero() && s.Endless() }

// Empty reports whether the span holds no number.
func (s Span) Empty() bool {
	return s.Low > s.High || math.IsInf(s.Low, 1) || s.Low == s.High && (s.LowOpen || s.HighOpen)
}

// Meet returns the span of the numbers that lie in both s and other.
func (s Span) Meet(other Span) Span {
	if other.Low > s.Low || other.Low == s.Low && other.LowOpen {
		s.Low, s.LowOpen = other.Low, other.LowOpen
	}
	if other.High < s.High || other.High == s.High && other.HighOpen {
		s.High, s.HighOpen = other.High, other.HighOpen
	}
	return s
}

// Side is -1 for a number below the span, 0 inside and 1 above. It takes the
// results of comparing the number with Low and with High.
func (s Span) Side(toLow, toHigh int) int {
	switch {
	case toLow < 0 || toLow == 0 && s.LowOpen:
		return -1
	case toHigh > 0 || toHigh == 0 && s.HighOpen:
		return 1
	}
	return 0
}

// Holds reports whether x is in the span.
func (s Span) Holds(x float64) bool {
	return s.Side(cmp.Compare(x, s.Low), cmp.Compare(x, s.High)) == 0
}
