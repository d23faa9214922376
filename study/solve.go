package study

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// A Boundary is where a verdict changes.
type Boundary struct {
	// Result has the constant for its Value. The verdicts at Lower and at Upper differ, as surely as
	// Bound says. For a whole number, Value is the one of the two at which the formula holds.
	// HasValue is false unless Below and Above are opposites.
	checker.Result
	// Below and Above are the verdicts at the ends of the range.
	Below, Above checker.Verdict
}

// usualChecks is what a search takes, and mostChecks what the confidence of a simulation is shared among.
const usualChecks, mostChecks = 12, 40

// Solve finds a value in a range at which the formula's verdict changes. If it changes more than
// once, that is one of the changes. The error allowed is relative to the value: Settings.Relative or
// Settings.Epsilon, by default 1e-6 for proved verdicts, 1e-3 for estimated ones and 5e-2 for simulation.
// If the context ends, Solve returns the interval reached beside the error.
func (s *Study) Solve(ctx context.Context, r Range) (Boundary, error) {
	t, err := s.begin(ctx, "solving for "+r.Constant, usualChecks)
	if err != nil {
		return Boundary{}, err
	}
	search := &bracket{trial: t, settings: s.Settings}
	search.settings.Epsilon, search.settings.Relative = 0, 0 // the checker goes as far as each verdict needs
	const defaultConfidence = 0.99                           // as in checker.Settings
	if c := cmp.Or(s.Settings.Confidence, defaultConfidence); c > 0 && c < 1 {
		search.settings.Confidence = 1 - (1-c)/mostChecks
	}
	if search.line, err = t.line(r); err != nil {
		return Boundary{}, err
	}
	if search.low, err = search.probe(r.From); err != nil {
		return Boundary{}, err
	}
	if search.high, err = search.probe(r.To); err != nil {
		return Boundary{}, err
	}
	below, above := search.low.Verdict, search.high.Verdict
	if below == above || below == checker.Unknown || above == checker.Unknown {
		return Boundary{search.summary(), below, above}, nil
	}
	if err = search.narrow(); err != nil && ctx.Err() == nil {
		return Boundary{}, err
	}
	return Boundary{search.result(), below, above}, err
}

// closingShare is the width, as a share of the tolerance, of the bracket that the last probes aim at.
// It is below 1 so that rounding cannot leave that bracket just too wide.
const closingShare = 0.9

// A probe is the outcome at one value of the constant.
type probe struct {
	x float64
	checker.Result
	// margin is positive where the formula holds, and changes smoothly if it can. It only guides the search.
	margin float64
}

// A bracket has opposite verdicts at its ends, and closes in on the change between them.
// It is Brent's method (1973) with secants, on a logarithmic scale where the values are positive.
type bracket struct {
	*trial
	line
	settings  checker.Settings
	low, high probe
	// guides are the probes with finite margins, nearest to the change first.
	guides []probe
	// strides are the lengths of the steps so far, on the scale.
	strides []float64
}

func (b *bracket) probe(x float64) (probe, error) {
	s, result, err := b.check(b.Constant, x, b.settings)
	if err != nil {
		return probe{}, err
	}
	if result.Verdict == "" {
		return probe{}, errors.New(
			"solving needs a formula that is true or false, such as P<=0.1 [ ... ], and this is " +
				"a query; give it a threshold, or look for its least or greatest value",
		)
	}
	p := probe{x, result, s.margin(b.ctx, s.formula, result)}
	if math.Abs(p.margin) < math.Inf(1) {
		b.guides = append(b.guides, p)
		slices.SortFunc(b.guides, func(p, q probe) int { return cmp.Compare(math.Abs(p.margin), math.Abs(q.margin)) })
	}
	return p, nil
}

// keep makes a probe with a sure verdict one of the ends.
func (b *bracket) keep(p probe) {
	if p.Verdict == b.low.Verdict {
		b.low = p
	} else {
		b.high = p
	}
}

// tolerance is the error allowed to a change near x.
func (b *bracket) tolerance(x float64) float64 {
	// A change at 0 has no relative error, so it is found to this share of the range.
	const nearZero = 1e-15
	const proved, estimated, statistical = 1e-6, 1e-3, 5e-2 // the defaults that Solve documents
	relative := cmp.Or(b.Settings.Relative, b.Settings.Epsilon, byBound(b.summary().Bound, proved, estimated, statistical))
	tolerance := relative * math.Abs(x)
	if b.low.x <= 0 && b.high.x >= 0 {
		tolerance = max(tolerance, nearZero*(b.To-b.From))
	}
	return tolerance
}

func (b *bracket) closed() bool {
	width := b.high.x - b.low.x
	if b.whole {
		return width <= 1
	}
	return width <= b.tolerance(max(-b.low.x, b.high.x))
}

func (b *bracket) scale() scale { return scale{logarithmic: b.low.x > 0} }

func (b *bracket) narrow() error {
	for !b.closed() {
		x := b.next()
		x, found := b.inside(x, b.low.x, b.high.x, b.tolerance(x))
		if !found {
			return nil
		}
		p, err := b.probe(x)
		if err != nil {
			return err
		}
		if p.Verdict != checker.Unknown {
			b.keep(p)
			continue
		}
		if err := b.surround(x); err != nil || b.low.x < x && x < b.high.x {
			return err
		}
	}
	return nil
}

// next proposes a point: on the secant while its steps shrink quickly, and otherwise in the middle.
func (b *bracket) next() float64 {
	s := b.scale()
	x, stride := b.secant()
	n := len(b.strides)
	if !(b.low.x <= x && x <= b.high.x) || n >= 2 && stride > b.strides[n-2]/2 {
		b.strides = append(b.strides, (s.of(b.high.x)-s.of(b.low.x))/2)
		return b.middle()
	}
	b.strides = append(b.strides, stride)
	// A point just beyond the change closes the bracket, where one at the change would be hard to decide.
	beyond := closingShare * b.tolerance(x)
	return min(max(x, b.low.x+beyond), b.high.x-beyond)
}

// secant returns where the line through the two best guides has no margin, and how far that is from the best.
func (b *bracket) secant() (x, stride float64) {
	if len(b.guides) < 2 {
		return math.NaN(), 0
	}
	s, best, second := b.scale(), b.guides[0], b.guides[1]
	step := best.margin / (best.margin - second.margin) * (s.of(second.x) - s.of(best.x))
	return s.at(s.of(best.x) + step), math.Abs(step)
}

func (b *bracket) middle() float64 {
	if b.low.x == 0 { // each step falls by as many decades as all before, so that a tiny value is soon passed
		return b.high.x * min(0.5, b.high.x/b.To)
	}
	return b.scale().between(b.low.x, b.high.x, 0.5)
}

// surround moves away from an undecided point, on each side, until the verdict is sure.
func (b *bracket) surround(undecided float64) error {
	const growth = 4
	for _, side := range []float64{-1, 1} {
		distance := closingShare / 2 * b.tolerance(undecided)
		if b.whole {
			distance = 1
		}
		for ; distance > 0; distance *= growth {
			x := undecided + side*distance
			if !(b.low.x < x && x < b.high.x) {
				break
			}
			p, err := b.probe(x)
			if err != nil {
				return err
			}
			if p.Verdict != checker.Unknown {
				b.keep(p)
				break
			}
		}
	}
	return nil
}

// summary has the state of the ends, and the weaker of their methods.
func (b *bracket) summary() checker.Result {
	weaker := b.low.Result
	if byBound(b.high.Bound, 0, 1, 2) > byBound(weaker.Bound, 0, 1, 2) || weaker.Bound == "" {
		weaker = b.high.Result
	}
	return checker.Result{
		State: weaker.State, Variables: weaker.Variables,
		Bound: cmp.Or(weaker.Bound, numeric.Proved), Engine: cmp.Or(weaker.Engine, "exact"),
	}
}

func (b *bracket) result() checker.Result {
	r := b.summary()
	r.HasValue, r.Lower, r.Upper, r.Missed = true, b.low.x, b.high.x, !b.closed()
	switch {
	case !b.whole:
		r.Value = r.Lower + (r.Upper-r.Lower)/2
	case b.low.Verdict == checker.True:
		r.Value = r.Lower
	default:
		r.Value = r.Upper
	}
	return r
}

// byBound picks the number for a kind of bound.
func byBound(bound numeric.Bound, proved, estimated, statistical float64) float64 {
	switch bound {
	case numeric.Estimated:
		return estimated
	case numeric.Statistical:
		return statistical
	}
	return proved
}
