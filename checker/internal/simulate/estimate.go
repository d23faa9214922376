package simulate

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/interval"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// An estimator turns tallies into confidence intervals.
type estimator struct {
	*experiment
	// binary says that every sample is 0 or 1.
	binary bool
	// alpha is the chance of missing the truth.
	alpha, epsilon float64
}

func (e *estimator) interval(t tally, alpha float64) interval.Interval {
	switch {
	case e.binary:
		return clopperPearson(math.Round(t.mean*t.n), t.n, alpha)
	case math.IsInf(t.most, 1):
		return interval.Point(t.most)
	}
	// The second term allows for outcomes too rare to have shown in the variance.
	spread := normalQuantile(alpha)*t.deviation()/math.Sqrt(t.n) + math.Log(2/alpha)*reach(t)/t.n
	return interval.Around(t.mean, spread)
}

func reach(t tally) float64 { return max(t.most-t.least, math.Abs(t.most), 1) }

func normalQuantile(alpha float64) float64 { return -distuv.UnitNormal.Quantile(alpha / 2) }

// needed returns the number of runs that a pilot suggests for the error allowed.
func (e *estimator) needed(pilot tally) float64 {
	deviation, scale, epsilon := 1.05*pilot.deviation(), reach(pilot), e.epsilon*max(1, 0.98*math.Abs(pilot.mean))
	if e.binary {
		chance := e.interval(pilot, 1e-3)
		p := min(max(0.5, chance.Lower), chance.Upper)
		deviation = math.Sqrt(p * (1 - p))
	} else if math.IsInf(pilot.most, 1) {
		return 0
	} else {
		scale *= 3
	}
	// Solve a/√n + b/n = epsilon.
	a, b := normalQuantile(e.alpha)*deviation, math.Log(2/e.alpha)*scale
	return math.Pow((a+math.Sqrt(a*a+4*b*epsilon))/(2*epsilon), 2)
}

// fixed chooses the number of runs from pilots that it then discards, since an
// interval is exact only if that number does not depend on its own samples.
func (e *estimator) fixed() ([]interval.Interval, error) {
	for size := 1024.0; ; {
		pilot, err := e.run(nil, size)
		if err != nil {
			return nil, err
		}
		n := 0.0
		for _, t := range pilot {
			n = max(n, e.needed(t))
		}
		if n > 200*size {
			size = min(n/50, 16*size)
			continue
		}
		tallies := pilot
		if n > 0 {
			if tallies, err = e.run(nil, max(n, 1024)); err != nil {
				return nil, err
			}
		}
		// Heavy tails show late. Means are approximate anyway, so they may go on.
		values := e.intervals(tallies, e.alpha)
		for more := 0; !e.binary && interval.Worst(values) > e.epsilon && more < 4; more++ {
			if tallies, err = e.run(tallies, tallies[0].n/2); err != nil {
				return nil, err
			}
			values = e.intervals(tallies, e.alpha)
		}
		e.job.Logf("simulation: %.0f runs", tallies[0].n)
		return values, nil
	}
}

func (e *estimator) intervals(tallies []tally, alpha float64) []interval.Interval {
	values := make([]interval.Interval, len(tallies))
	for row, t := range tallies {
		values[row] = e.interval(t, alpha)
	}
	return values
}

// sequential doubles the runs until an interval is enough. Look k may miss with
// chance alpha/(k(k+1)), so that all looks together keep the confidence.
func (e *estimator) sequential(enough func(interval.Interval) bool) ([]interval.Interval, error) {
	var tallies []tally
	n := 1024.0
	for k := 1.0; ; k++ {
		var err error
		if tallies, err = e.run(tallies, n); err != nil {
			return nil, err
		}
		values := e.intervals(tallies, e.alpha/(k*(k+1)))
		if n = tallies[0].n; enough(values[0]) || interval.Worst(values) <= 2*query.Floor(numeric.Statistical) {
			e.job.Logf("simulation: the sequential test stopped after %.0f runs", n)
			return values, nil
		}
	}
}

// horizon finds a time after which the averages of successive stretches agree.
func (e *estimator) horizon(ofGoal bool) (float64, error) {
	e.rows, e.sample = 1, func(p *path, out []float64) error {
		for p.steps < 500 && p.next != nil {
			if err := p.advance(); err != nil {
				return err
			}
		}
		out[0] = p.time
		return nil
	}
	pilot, err := e.run(nil, block)
	if err != nil {
		return 0, err
	}
	for horizon := max(4*pilot[0].most, 1e-300); ; horizon *= 4 {
		e.rows, e.sample = 2, averageSampler(horizon, ofGoal)
		if pilot, err = e.run(nil, 4*block); err != nil {
			return 0, err
		}
		if drift := pilot[1]; math.Abs(drift.mean) <= 3*drift.deviation()/math.Sqrt(drift.n)+e.epsilon/8 {
			return 2 * horizon, nil
		}
	}
}
