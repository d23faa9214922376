package uniformize

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/poisson"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// A Pass forms Σ ψ(n)·Mⁿx at some rows, for several Poisson means at once.
type Pass struct {
	Task   string
	Matrix *sparse.Matrix
	Start  []float64
	Rows   []int32
	Means  []float64
	Tail   float64

	// Cumulative replaces Mⁿx by the sum of the n vectors before it.
	Cumulative bool
	// Adjust may change each new vector.
	Adjust func(w *sparse.Walk)
	// Settled is asked now and then whether the remaining terms are known well enough.
	Settled func(team *job.Team, w *sparse.Walk) bool

	// Sums and Weights have one element for each mean. A mean has no weights
	// if the pass ended before its first term.
	Sums    [][]float64
	Weights []*poisson.Weights
	Steps   int

	Running []float64 // the sum of all vectors so far, if cumulative
	Last    []float64 // the last vector
}

// The pace of a pass.
const (
	reportSeconds = 0.005 // between reports of progress
	// It asks whether it has settled after so many steps, and an eighth as many again as it has taken.
	checkSteps, checkShare = 16, 8
	// sharedRows is the number of rows from which the threads share their summing.
	sharedRows = 4096
)

// Run makes the pass.
func (p *Pass) Run(j *job.Job) error {
	const bytesPerSum = 32 // with its interval
	bytes := float64(p.Matrix.Bytes()) + bytesPerSum*float64(len(p.Rows))*float64(len(p.Means))
	if err := j.Reserve(bytes, p.Task, "ask for fewer states or points at a time"); err != nil {
		return err
	}
	team := j.Team(p.Matrix.Seconds() + cost.ProductEntry*float64(len(p.Rows)))
	defer team.Close()
	w := p.Matrix.Walk(team, p.Start)
	places := make([]int32, len(p.Rows))
	for i, row := range p.Rows {
		places[i] = p.Matrix.Place(row)
	}
	s := p.newSchedule()
	collect := func(part int) {
		from, to := team.Share(part, len(places))
		p.collect(w, s.due, places, from, to)
	}

	seconds := p.Matrix.Seconds() / float64(team.Parts())
	report, check, forecast := max(1, int(reportSeconds/seconds)), checkSteps, 0
	if p.Settled != nil {
		forecast = max(1, int(cost.Settling/seconds))
	}
	for {
		n := w.Steps
		unfinished := p.reach(s, n)
		switch {
		case !p.Cumulative && len(s.due) == 0:
		case len(places) > sharedRows:
			team.Do(collect)
		default:
			p.collect(w, s.due, places, 0, len(places))
		}
		if n == check {
			check += checkSteps + n/checkShare
			unfinished = unfinished && (p.Settled == nil || !p.Settled(team, w))
		}
		if !unfinished {
			break
		}
		if n%report == 0 {
			if err := j.Step(p.Task, float64(n)/s.latest); err != nil {
				return err
			}
		}
		if n == forecast {
			if err := j.Forecast(s.latest*seconds, p.Task, "use a shorter horizon"); err != nil {
				return err
			}
		}
		w.Step()
		if p.Adjust != nil {
			p.Adjust(w)
		}
	}
	p.Steps, p.Last = w.Steps, chain.Pick(w.X, places)
	return nil
}

// A schedule says at which steps the means have weights.
type schedule struct {
	firsts           []float64
	earliest, latest float64
	// due lists the means whose range holds the current step.
	due []int
}

// newSchedule also makes room for the sums.
func (p *Pass) newSchedule() *schedule {
	const largestMean = 1 / safe.Underflow // keeps the range finite
	s := &schedule{earliest: math.Inf(1)}
	p.Sums, p.Weights = make([][]float64, len(p.Means)), make([]*poisson.Weights, len(p.Means))
	p.Running = make([]float64, len(p.Rows))
	for k, mean := range p.Means {
		first, last := poisson.Range(min(mean, largestMean), p.Tail)
		p.Sums[k], s.firsts = make([]float64, len(p.Rows)), append(s.firsts, first)
		s.earliest, s.latest = min(s.earliest, first), max(s.latest, last)
	}
	return s
}

// reach finds the means that are due at step n, and reports whether any needs more steps.
// A mean gets its weights only then, since a pass may settle long before.
func (p *Pass) reach(s *schedule, n int) (unfinished bool) {
	s.due = s.due[:0]
	if float64(n) < s.earliest {
		return true
	}
	for k, mean := range p.Means {
		if p.Weights[k] == nil && float64(n) >= s.firsts[k] {
			p.Weights[k] = poisson.New(mean, p.Tail)
		}
		weights := p.Weights[k]
		if weights != nil && weights.At(n) > 0 {
			s.due = append(s.due, k)
		}
		unfinished = unfinished || weights == nil || n < weights.Last()
	}
	return unfinished
}

func (p *Pass) collect(w *sparse.Walk, due []int, places []int32, from, to int) {
	running, places := p.Running[from:to], places[from:to]
	for _, k := range due {
		weight, sums := p.Weights[k].At(w.Steps), p.Sums[k][from:to]
		if p.Cumulative {
			for i, x := range running {
				sums[i] += weight * x
			}
		} else {
			for i, place := range places {
				sums[i] += weight * w.X[place]
			}
		}
	}
	if p.Cumulative {
		for i, place := range places {
			running[i] += w.X[place]
		}
	}
}

// Rest returns the weights of mean k, the sum of those after the last step, and
// the sum of each of those times the number of steps between.
func (p *Pass) Rest(k int) (w *poisson.Weights, mass, steps float64) {
	w = p.Weights[k]
	if w == nil {
		return &poisson.Weights{Tail: 2 * p.Tail, Error: 1e-15}, 1, p.Means[k] - float64(p.Steps+1)
	}
	for n := max(p.Steps+1, w.First); n <= w.Last(); n++ {
		mass += w.At(n)
		steps += w.At(n) * float64(n-p.Steps-1)
	}
	return w, mass, steps
}

// Scaled returns the times multiplied by a rate.
func Scaled(times []float64, rate float64) []float64 {
	means := make([]float64, len(times))
	for k, t := range times {
		means[k] = rate * t
	}
	return means
}
