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

// An Optimum is the best point found.
type Optimum struct {
	// Result is that of the query there. It is estimated, because a better point may lie between those tried.
	checker.Result
	// At is the value of the constant.
	At float64
}

// Minimize finds the value in a range at which a query is least. It scans the range, and then refines
// around the best point. If the context ends, it returns the best so far beside the error.
func (s *Study) Minimize(ctx context.Context, r Range) (Optimum, error) { return s.optimize(ctx, r, 1) }

// Maximize is like Minimize, for the greatest value.
func (s *Study) Maximize(ctx context.Context, r Range) (Optimum, error) {
	return s.optimize(ctx, r, -1)
}

const (
	// scanSteps divide the range. A valley narrower than one of them may be missed.
	scanSteps = 16
	// usualRefinements take two steps down to finestShare, the relative width at which
	// a smooth value is flat to about eight digits.
	usualRefinements = 18
	finestShare      = 1e-4
	// golden is the share of the longer side at which the golden section probes (Kiefer, 1953).
	golden = 0.3819660112501051
)

// A landscape holds the points tried, in rising order. The least of sign times the value is sought.
type landscape struct {
	*trial
	line
	sign   float64
	points []probe
}

func (s *Study) optimize(ctx context.Context, r Range, sign float64) (Optimum, error) {
	t, err := s.begin(ctx, "looking for the best "+r.Constant, scanSteps+1+usualRefinements)
	if err != nil {
		return Optimum{}, err
	}
	l := &landscape{trial: t, sign: sign}
	if l.line, err = t.line(r); err != nil {
		return Optimum{}, err
	}
	err = l.scan()
	if err == nil {
		err = l.refine()
	}
	if err != nil && (ctx.Err() == nil || len(l.points) == 0) {
		return Optimum{}, err
	}
	best := l.optimum()
	best.Missed = best.Missed || err != nil
	return best, err
}

func (l *landscape) try(x float64) error {
	place, tried := slices.BinarySearchFunc(l.points, x, func(p probe, x float64) int { return cmp.Compare(p.x, x) })
	if tried {
		return nil
	}
	_, result, err := l.check(l.Constant, x, l.Settings)
	if err != nil {
		return err
	}
	if result.Verdict != "" {
		return errors.New("a least or greatest value needs a query, such as R=? [ S ], and this is true or false")
	}
	l.points = slices.Insert(l.points, place, probe{x: x, Result: result})
	return nil
}

// scan tries evenly spaced points: by factors if the range spans more than a decade,
// and every whole number if they are few.
func (l *landscape) scan() error {
	steps, s := scanSteps, scale{logarithmic: l.From > 0 && l.To > 10*l.From}
	if l.whole && l.To-l.From <= 2*scanSteps {
		steps, s = int(l.To-l.From), scale{}
	}
	points := []float64{l.From, l.To}
	for i := 1; i < steps; i++ {
		x := s.between(l.From, l.To, float64(i)/float64(steps))
		if x, found := l.inside(x, l.From, l.To, min(math.Abs(x), l.To-l.From)); found {
			points = append(points, x)
		}
	}
	for _, x := range points {
		if err := l.try(x); err != nil {
			return err
		}
	}
	return nil
}

// around returns the best point with its neighbours. At an end of the range it is its own neighbour.
func (l *landscape) around() (left, best, right probe) {
	place := 0
	for i, p := range l.points {
		if l.sign*p.Value < l.sign*l.points[place].Value {
			place = i
		}
	}
	return l.points[max(place-1, 0)], l.points[place], l.points[min(place+1, len(l.points)-1)]
}

// refine divides the longer side of the best point, until the neighbours are close or cannot be told from it.
func (l *landscape) refine() error {
	const mostRefinements = 100 // for a best point at 0, where no width is relatively small
	for range mostRefinements {
		left, best, right := l.around()
		resolution := finestShare * min(max(-left.x, right.x), l.To-l.From)
		flat := overlap(left, best) && overlap(best, right)
		if flat || !l.whole && right.x-left.x <= resolution {
			break
		}
		far := right.x
		if best.x-left.x > right.x-best.x {
			far = left.x
		}
		x, found := l.inside(best.x+golden*(far-best.x), min(best.x, far), max(best.x, far), 10*resolution)
		if !found {
			break
		}
		if err := l.try(x); err != nil {
			return err
		}
	}
	return nil
}

func overlap(a, b probe) bool { return a.Lower <= b.Upper && b.Lower <= a.Upper }

// optimum widens the best value by what may lie between its neighbours. A convex curve
// stays above each of its chords when they are carried on beyond the best point.
func (l *landscape) optimum() Optimum {
	left, best, right := l.around()
	gain := 0.0
	for _, side := range [][2]probe{{left, right}, {right, left}} {
		from, beyond := side[0], side[1]
		slope := math.Abs(from.Value-best.Value) / math.Abs(from.x-best.x)
		if slope < math.Inf(1) && !l.whole {
			gain = max(gain, slope*math.Abs(beyond.x-best.x))
		}
	}
	r := checker.Result{
		State:     best.State,
		Variables: best.Variables,
		HasValue:  true,
		Value:     best.Value,
		Lower:     best.Lower,
		Upper:     best.Upper,
		Bound:     numeric.Estimated,
		Engine:    best.Engine,
		Missed:    best.Missed,
	}
	if l.sign > 0 {
		r.Lower -= gain
	} else {
		r.Upper += gain
	}
	return Optimum{r, best.x}
}
