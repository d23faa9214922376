package simulate

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// An estimator turns tallies into confidence intervals.
type estimator struct {
	*experiment
	// alpha is the chance of missing the truth, and nextAlpha the part of it that a stopped estimate may use.
	alpha, nextAlpha float64
	epsilon          float64
	// rewardBounds and unseen serve means.
	rewardBounds *rewardBounds
	unseen       unseen
}

// firstRuns is the size of the first pilot or look.
const firstRuns = 4 * block

func (e *estimator) interval(tallies []tally, row int, alpha float64) interval.Interval {
	t := tallies[row]
	switch {
	case e.binary:
		return clopperPearson(math.Round(t.mean*t.n), t.n, alpha)
	case math.IsInf(t.most, 1):
		return interval.Point(t.most)
	}
	// An outcome that n runs have not shown can have a chance of up to ln(2/alpha)/n.
	// It can lower the mean only to 0, but raise it by as much as the model's reward bounds allow.
	normal, rareChance := normalQuantile(alpha)*t.deviation()/math.Sqrt(t.n), math.Log(2/alpha)/t.n
	below, above := rareChance*outcomeSize(t), rareChance*max(outcomeSize(t), e.unseen(tallies, row))
	return interval.Widen(interval.Point(t.mean), normal+below, normal+above)
}

// outcomeSize is the size of the outcomes seen.
func outcomeSize(t tally) float64 { return max(t.most-t.least, math.Abs(t.most), 1) }

func normalQuantile(alpha float64) float64 { return -distuv.UnitNormal.Quantile(alpha / 2) }

// needed returns the number of runs that a pilot suggests for the error allowed in one row.
func (e *estimator) needed(pilots []tally, row int) float64 {
	const (
		// A pilot is itself a sample. These factors err towards more runs, so that one batch is nearly always
		// enough. The largest outcome gets the widest, since it keeps growing with the number of runs.
		moreDeviation, lessMean, moreSize = 1.05, 0.98, 3
		// The plan is for the probability nearest to 1/2, which needs the most runs, in an interval of this level.
		pilotAlpha = 1e-3
	)
	pilot := pilots[row]
	epsilon := e.epsilon * max(1, lessMean*math.Abs(pilot.mean))
	var deviation, size float64
	switch {
	case e.binary:
		chance := e.interval(pilots, row, pilotAlpha)
		hardest := min(max(0.5, chance.Lower), chance.Upper)
		deviation, size = math.Sqrt(hardest*(1-hardest)), 1
	case math.IsInf(pilot.most, 1):
		return 0
	default:
		deviation, size = moreDeviation*pilot.deviation(), max(moreSize*outcomeSize(pilot), e.unseen(pilots, row))
	}
	// The half-width that the method interval will find is a/√n + b/n. Set it to epsilon, and solve for n.
	a, b := normalQuantile(e.alpha)*deviation, math.Log(2/e.alpha)*size
	return math.Pow((a+math.Sqrt(a*a+4*b*epsilon))/(2*epsilon), 2)
}

// nextPilot returns the size of the pilot after one that asks for so many runs, or 0 if that one is trusted.
func nextPilot(size, runs float64) float64 {
	const (
		trusted = 200      // a pilot may plan up to so many times its own runs
		share   = 1.0 / 50 // pilots are discarded, so each is at most this share of the runs planned
		growth  = 16       // a small pilot may ask for far too many runs, so the next is at most this much larger
	)
	if !(runs > trusted*size) {
		return 0
	}
	return min(share*runs, growth*size)
}

// runsAfterPilot predicts the runs that follow a pilot, in later pilots and in the end, if the plan stays as it is.
func runsAfterPilot(size, runs float64) float64 {
	later := runs
	for size > 0 {
		size = nextPilot(size, runs)
		later += size
	}
	return later
}

// plan returns the last of some growing pilots, and the number of runs that it asks for.
func (e *estimator) plan() (pilot []tally, runs float64, err error) {
	size, later := float64(firstRuns), float64(unplanned)
	for size > 0 {
		if pilot, err = e.run(nil, size, later); err != nil {
			return nil, 0, err
		}
		runs = 0
		for row := range pilot {
			runs = max(runs, e.needed(pilot, row))
		}
		size = nextPilot(size, runs)
		later = runsAfterPilot(size, runs)
	}
	return pilot, runs, nil
}

// fixed chooses the number of runs from pilots that it then discards, since an
// interval is exact only if that number does not depend on its own samples.
func (e *estimator) fixed() ([]interval.Interval, error) {
	e.nextAlpha = e.alpha
	tallies, runs, err := e.plan()
	if err == nil && runs > 0 {
		tallies, err = e.run(nil, max(runs, firstRuns), 0)
	}
	if err != nil {
		return nil, err
	}
	// A heavy tail may show only now, and leave the interval too wide. The interval of a mean
	// is approximate anyway, so it may take half as many runs again, up to so many times.
	const extensions = 4
	values := e.intervals(tallies, e.alpha)
	for more := 0; !e.binary && interval.Worst(values) > e.epsilon && more < extensions; more++ {
		if tallies, err = e.run(tallies, tallies[0].n/2, unplanned); err != nil {
			return nil, err
		}
		values = e.intervals(tallies, e.alpha)
	}
	e.job.Logf("simulation: %.0f runs", tallies[0].n)
	return values, nil
}

// counted makes a given number of runs.
func (e *estimator) counted(runs float64) ([]interval.Interval, error) {
	e.nextAlpha = e.alpha
	// The first few show the pace, for the forecast of the rest.
	tallies, err := e.run(nil, min(runs, firstRuns), max(runs-firstRuns, 0))
	if err == nil && runs > firstRuns {
		tallies, err = e.run(tallies, runs-firstRuns, 0)
	}
	if err != nil {
		return nil, err
	}
	e.job.Logf("simulation: %.0f runs", tallies[0].n)
	return e.intervals(tallies, e.alpha), nil
}

func (e *estimator) intervals(tallies []tally, alpha float64) []interval.Interval {
	values := make([]interval.Interval, len(tallies))
	for row := range tallies {
		values[row] = e.interval(tallies, row, alpha)
	}
	return values
}

// sequential doubles the runs until an interval is enough. Look k may miss with
// chance alpha/(k(k+1)), so that all looks together keep the confidence.
func (e *estimator) sequential(enough func(interval.Interval) bool) ([]interval.Interval, error) {
	var tallies []tally
	runs := float64(firstRuns)
	for k := 1.0; ; k++ {
		e.nextAlpha = e.alpha / (k * (k + 1))
		var err error
		if tallies, err = e.run(tallies, runs, unplanned); err != nil {
			return nil, err
		}
		runs = tallies[0].n
		values := e.intervals(tallies, e.nextAlpha)
		if enough(values[0]) || interval.Worst(values) <= 2*query.Floor(numeric.Statistical) {
			e.job.Logf("simulation: the sequential test stopped after %.0f runs", runs)
			return values, nil
		}
	}
}

// horizon finds the length of a run for a long-run value. It lengthens pilot runs until the
// averages over two successive stretches agree, and doubles that time to be safe.
func (e *estimator) horizon(ofGoal bool) (float64, error) {
	const (
		firstSteps = 500            // the first horizon holds at least a few times so many transitions
		growth     = 4              // from one horizon to the next, so that all earlier pilots cost a third of the last
		shortest   = safe.Underflow // keeps the horizon positive where no run makes a transition
		deviations = 3              // within which a drift counts as chance
		driftShare = 1.0 / 8        // of the error allowed, below which it does not matter
	)
	e.all = nil
	e.rows, e.sample = 1, func(p *path, out []float64) error {
		for p.steps < firstSteps && p.next != nil {
			if err := p.advance(); err != nil {
				return err
			}
		}
		out[0] = p.time
		return nil
	}
	pilot, err := e.run(nil, block, unplanned)
	if err != nil {
		return 0, err
	}
	for horizon := max(growth*pilot[0].most, shortest); ; horizon *= growth {
		e.rows, e.sample = 2, averageSampler(horizon, ofGoal)
		if pilot, err = e.run(nil, firstRuns, unplanned); err != nil {
			return 0, err
		}
		drift := pilot[1]
		if math.Abs(drift.mean) <= deviations*drift.deviation()/math.Sqrt(drift.n)+driftShare*e.epsilon {
			return 2 * horizon, nil
		}
	}
}
