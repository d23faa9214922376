package simulate

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// A Probe is a short simulation, against which values found in another way can be tested.
type Probe struct {
	// Runs is the number of runs made, and SecondsPerRun the predicted work of each.
	Runs          int
	SecondsPerRun float64

	estimator *estimator
	kind      query.Kind
	// places are those in the focus from which runs started, and tallies has the rows of each.
	places  []int
	tallies [][]tally
}

// A Budget limits a Probe.
type Budget struct {
	Seconds float64 // of predicted work
	Runs    int
}

const (
	// probedStarts is the most focus states that a probe starts from.
	probedStarts = 4
	// fewestRuns is the number from which the runs are worth a test.
	fewestRuns = 16
	// falseAlarm is the chance that a probe contradicts one true value.
	falseAlarm = 1e-7
	// transitionsPerMove is what building one move of a new state costs, in simulated transitions.
	transitionsPerMove = 8
)

// errInconclusive ends a probe whose runs cannot tell.
var errInconclusive = errors.New("the runs are inconclusive")

// Probe makes as many runs as the budget allows, on one thread.
func (s Solver) Probe(j *job.Job, q *query.Question, budget Budget) (*Probe, error) {
	e, err := s.newEstimator(j, q, 1)
	if err != nil {
		return nil, err
	}
	if isLongRun(q.Kind) && q.Space.Chain == nil { // nothing tells when a run has seen enough of the states
		return &Probe{estimator: e, kind: q.Kind}, nil
	}
	if isLongRun(q.Kind) {
		e.rows, e.sample = 1, mixedAverageSampler(q.Space.Len(), q.Kind == query.Steady)
	} else if err := s.equip(e, q); err != nil {
		return nil, err
	}
	if !e.binary {
		// A wide interval costs a probe little, so it allows for a rare path that earns impulses all the time.
		e.unseen = e.rewardBounds.unseen(q, e.rewardBounds.earning, 0)
	}
	probe, starts := &Probe{estimator: e, kind: q.Kind}, min(len(q.Focus), probedStarts)
	spent := 0
	for k := range starts {
		e.start = k * (len(q.Focus) - 1) / max(starts-1, 1)
		transitions := budget.Seconds / cost.SimulatedTransition / float64(starts)
		tallies, work, err := e.runWithin(int(min(transitions, maxSteps)), budget.Runs/starts)
		if err != nil {
			return nil, err
		}
		spent += work
		probe.Runs += int(tallies[0].n)
		if tallies[0].n >= fewestRuns {
			probe.places, probe.tallies = append(probe.places, e.start), append(probe.tallies, tallies)
		}
	}
	probe.SecondsPerRun = cost.SimulatedTransition * float64(spent) / float64(probe.Runs)
	return probe, nil
}

// runWithin makes runs until they have done the work of so many transitions, and returns that work too.
func (e *estimator) runWithin(transitions, runs int) (tallies []tally, work int, err error) {
	p, sample := e.paths[0], make([]float64, e.rows)
	tallies = make([]tally, e.rows)
	for run := 0; run < runs && work < transitions; run++ {
		p.limit = transitions - work
		built := p.built
		err := e.once(p, uint64(run), sample)
		work += 1 + p.steps + e.rows + transitionsPerMove*(p.built-built)
		if errors.Is(err, errInconclusive) {
			return make([]tally, e.rows), work, nil
		} else if errors.As(err, new(*job.LimitError)) {
			break
		} else if err != nil {
			return nil, 0, err
		}
		for row, x := range sample {
			tallies[row] = tallies[row].merge(tally{n: 1, mean: x, least: x, most: x})
		}
	}
	return tallies, work, nil
}

// Conclusive reports whether there were enough runs to test anything.
func (p *Probe) Conclusive() bool { return len(p.places) > 0 }

// Contradicts reports whether the runs rule out some of the values of a row, and gives that value's mean in the runs.
func (p *Probe) Contradicts(row int, values []interval.Interval) (claimed, seen float64, contradicted bool) {
	for k, place := range p.places {
		if p.rulesOut(p.tallies[k], row, values[place]) {
			return values[place].Value, p.tallies[k][row].mean, true
		}
	}
	return 0, 0, false
}

func (p *Probe) rulesOut(tallies []tally, row int, x interval.Interval) bool {
	t := tallies[row]
	if p.estimator.binary {
		// By Chernoff's bound, a share this far from the chance has a probability below exp(-n·divergence).
		nearest := min(max(t.mean, x.Lower), x.Upper)
		return t.n*divergence(t.mean, nearest) > math.Log(2/falseAlarm)
	}
	if math.IsInf(t.most, 1) {
		return !math.IsInf(x.Upper, 1)
	}
	seen := p.estimator.interval(tallies, row, falseAlarm)
	switch p.kind {
	case query.Steady, query.LongRunRate:
		// Averages of long runs are nearly normal. A run's length is random, which biases them a little.
		const deviations, bias = 8, 0.01
		seen = interval.Around(t.mean, deviations*t.deviation()/math.Sqrt(t.n)+bias*t.mean)
	case query.Total, query.UntilGoal, query.CompletionMoments:
		seen.Upper = math.Inf(1) // without a horizon, a rare path can earn any amount
	}
	return x.Upper < seen.Lower || x.Lower > seen.Upper
}

// divergence is that of Kullback and Leibler, of a coin with chance share from one with chance p.
func divergence(share, p float64) float64 {
	const rounding = 1e-9 // of a running mean
	term := func(a, b float64) float64 {
		if a < rounding {
			return 0
		}
		return a * math.Log(a/b)
	}
	return term(share, p) + term(1-share, 1-p)
}

// mixedAverageSampler writes the average over a fixed number of transitions. A
// short run says nothing of the long run unless it keeps meeting every state.
func mixedAverageSampler(states int, ofGoal bool) sampler {
	const (
		warmUp, length = 1024, 4096 // transitions: a quarter is discarded, and dozens of runs fit a probe's budget
		visitsEach     = 8          // a run that met some state less often has not mixed
	)
	return func(p *path, out []float64) error {
		visits := map[*node]int{}
		var startTime, startReward, inGoal float64
		for p.steps < length && p.next != nil {
			if p.steps == warmUp {
				startTime, startReward, inGoal = p.time, p.reward, 0
				clear(visits)
			}
			visits[p.at]++
			inGoal += indicator(p.at.goal) * (p.leave - p.time)
			if err := p.advance(); err != nil {
				return err
			}
		}
		if p.steps < length || len(visits) < states || slices.Min(slices.Collect(maps.Values(visits))) < visitsEach {
			return errInconclusive
		}
		sum := p.reward - startReward
		if ofGoal {
			sum = inGoal
		}
		out[0] = sum / (p.time - startTime)
		return nil
	}
}

// NearTie reports whether a bound is so close to a round number, without being it,
// that runs would count a tie where there is none.
func NearTie(w query.Window) bool {
	const roundDigits = 8 // a number that users would type has no more
	return slices.ContainsFunc([]float64{w.Time.Low, w.Time.High, w.Reward.Low, w.Reward.High}, func(x float64) bool {
		round, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', roundDigits, 64), 64)
		return x != round && compare(x, round) == 0
	})
}
