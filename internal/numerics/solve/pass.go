package solve

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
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

	// cumulative replaces Mⁿx by the sum of the n vectors before it.
	cumulative bool
	// adjust may change each new vector.
	adjust func(w *sparse.Walk)
	// settled is asked now and then whether the remaining terms are known well enough.
	settled func(team *job.Team, w *sparse.Walk) bool

	// Sums and Weights have one element for each mean. A mean has no weights
	// if the pass ended before its first term.
	Sums    [][]float64
	Weights []*poisson.Weights
	Steps   int

	running []float64 // the sum of all vectors so far, if cumulative
	last    []float64 // the last vector
}

// Run makes the pass.
func (p *Pass) Run(j *job.Job) error {
	bytes := float64(p.Matrix.Bytes()) + 32*float64(len(p.Rows))*float64(len(p.Means))
	if err := j.Reserve(bytes, p.Task, "ask for fewer states or points at a time"); err != nil {
		return err
	}
	team := j.Team(p.Matrix.Nanoseconds() + float64(len(p.Rows)))
	defer team.Close()
	w := p.Matrix.Walk(team, p.Start)
	places := make([]int32, len(p.Rows))
	for i, row := range p.Rows {
		places[i] = p.Matrix.Place(row)
	}
	p.Sums, p.Weights = make([][]float64, len(p.Means)), make([]*poisson.Weights, len(p.Means))
	p.running = make([]float64, len(p.Rows))
	firsts, earliest, latest := make([]float64, len(p.Means)), math.Inf(1), 0.0
	for k, mean := range p.Means {
		first, last := poisson.Range(min(mean, 1e300), p.Tail)
		p.Sums[k], firsts[k] = make([]float64, len(p.Rows)), first
		earliest, latest = min(earliest, first), max(latest, last)
	}

	var due []int // the means whose range holds the current step
	collect := func(part int) {
		from, to := team.Share(part, len(places))
		p.collect(w, due, places, from, to)
	}
	seconds := p.Matrix.Nanoseconds() / float64(team.Parts()) * 1e-9
	report, check, forecast := max(1, int(0.005/seconds)), 16, max(1, int(3/seconds))
	for {
		n, unfinished := w.Steps, float64(w.Steps) < earliest
		due = due[:0]
		for k := 0; k < len(p.Means) && float64(n) >= earliest; k++ {
			if p.Weights[k] == nil && float64(n) >= firsts[k] {
				p.Weights[k] = poisson.New(p.Means[k], p.Tail)
			}
			if p.Weights[k] != nil && p.Weights[k].At(n) > 0 {
				due = append(due, k)
			}
			unfinished = unfinished || p.Weights[k] == nil || n < p.Weights[k].Last()
		}
		if len(places) > 4096 && (p.cumulative || len(due) > 0) {
			team.Do(collect)
		} else if p.cumulative || len(due) > 0 {
			p.collect(w, due, places, 0, len(places))
		}
		if n == check {
			check += 16 + n/8
			unfinished = unfinished && (p.settled == nil || !p.settled(team, w))
		}
		if !unfinished {
			break
		}
		if n%report == 0 {
			if err := j.Step(p.Task, float64(n)/latest); err != nil {
				return err
			}
		}
		// A pass that may settle gets a few seconds to do so before it is judged.
		if p.settled == nil && n == 0 || p.settled != nil && n == forecast {
			if err := j.Forecast(latest*seconds, p.Task, "use a shorter horizon or Settings.Simulate"); err != nil {
				return err
			}
		}
		if w.Step(); p.adjust != nil {
			p.adjust(w)
		}
	}
	p.Steps, p.last = w.Steps, make([]float64, len(places))
	for i, place := range places {
		p.last[i] = w.X[place]
	}
	return nil
}

func (p *Pass) collect(w *sparse.Walk, due []int, places []int32, from, to int) {
	running, places := p.running[from:to], places[from:to]
	for _, k := range due {
		weight, sums := p.Weights[k].At(w.Steps), p.Sums[k][from:to]
		if p.cumulative {
			for i, x := range running {
				sums[i] += weight * x
			}
		} else {
			for i, place := range places {
				sums[i] += weight * w.X[place]
			}
		}
	}
	if p.cumulative {
		for i, place := range places {
			running[i] += w.X[place]
		}
	}
}

// rest returns the weights of mean k, the sum of those after the last step, and
// the sum of each of those times the number of steps between.
func (p *Pass) rest(k int) (w *poisson.Weights, mass, steps float64) {
	if w = p.Weights[k]; w == nil {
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
