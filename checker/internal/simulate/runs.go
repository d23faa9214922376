package simulate

import (
	"math"
	"math/rand/v2"
	"sort"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"gonum.org/v1/gonum/floats"
)

// A tally sums up the samples of one row. Squares is the sum of their squared distances from the mean.
type tally struct{ n, mean, squares, least, most float64 }

// merge is the update of Chan, Golub and LeVeque (1983).
func (a tally) merge(b tally) tally {
	if a.n == 0 {
		return b
	}
	n, gap := a.n+b.n, b.mean-a.mean
	return tally{
		n:       n,
		mean:    a.mean + gap*b.n/n,
		squares: a.squares + b.squares + gap*gap*a.n*b.n/n,
		least:   min(a.least, b.least),
		most:    max(a.most, b.most),
	}
}

func (a tally) deviation() float64 { return math.Sqrt(a.squares / max(a.n-1, 1)) }

// An experiment makes runs from one start. Each run has its own random stream,
// and tallies merge in a fixed order, so the number of threads changes nothing.
type experiment struct {
	job    *job.Job
	paths  []*path // one for each thread
	sample sampler
	rows   int
	// binary says that every sample is 0 or 1.
	binary bool
	// start is an index into the focus, unless upTo holds the running sums of its weights.
	start int
	upTo  []float64
	seed  uint64
	// made is the number of runs so far, from all starts.
	made uint64
	schedule
	// all, if set, also gets every run.
	all []tally
	// transitions counts those of all runs so far.
	transitions atomic.Int64
}

// pace predicts the seconds of one run from the work that those so far have done.
func (e *experiment) pace() float64 {
	perRun := float64(e.transitions.Load()) / float64(max(e.made, 1))
	return perRun * cost.SimulatedTransition / float64(len(e.paths))
}

// A block is the runs that one thread makes at a time, and a round the blocks whose tallies wait to be merged.
const block, blocksPerRound = 256, 1024

// scramble is the finalizer of SplitMix64 (Steele, Lea and Flood 2014).
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (e *experiment) newPath(g *graph, s Solver) *path {
	source := rand.NewPCG(0, 0)
	return &path{
		graph: g, ctx: e.job.Context, events: s.Model.Events, source: source, rng: rand.New(source),
		limit: maxSteps, due: make([]float64, len(s.Model.Events)+1),
	}
}

// run adds a batch of at least n fresh runs to the tallies, which may be nil.
// Later is the number of runs expected from this start afterwards, or unplanned.
func (e *experiment) run(tallies []tally, n, later float64) ([]tally, error) {
	e.later = later
	task := "the simulation"
	if !e.isLastBatch() {
		task = "this stage of the simulation"
	}
	if err := e.job.Forecast(n*e.pace(), task, "use a larger Settings.Epsilon"); err != nil {
		return nil, err
	}
	if tallies == nil {
		tallies = make([]tally, e.rows)
	}
	blocks := int(math.Ceil(n / block))
	report := e.progress(float64(blocks) * block)
	var done atomic.Int64
	for first := 0; first < blocks; first += blocksPerRound {
		found := make([][]tally, min(blocksPerRound, blocks-first))
		err := e.job.Each(len(found), func(worker, b int) (err error) {
			if found[b], err = e.block(e.paths[worker], e.made+uint64(b)*block); err != nil {
				return err
			}
			return report(float64(done.Add(block)))
		})
		for _, finished := range found {
			if finished == nil { // stopped: the later blocks that did finish would favour short runs
				break
			}
			mergeRows(tallies, finished)
			mergeRows(e.all, finished)
		}
		if err != nil {
			return nil, err
		}
		e.made += uint64(len(found)) * block
	}
	return tallies, nil
}

func mergeRows(into, more []tally) {
	for row := range into {
		into[row] = into[row].merge(more[row])
	}
}

// once makes the run with the given number.
func (e *experiment) once(p *path, number uint64, sample []float64) error {
	const golden = 0x9e3779b97f4a7c15 // keeps the streams of the starts far apart
	stream := scramble(number + golden*uint64(e.start+1))
	p.source.Seed(scramble(e.seed^stream), scramble(stream+e.seed+1))
	start := e.start
	if e.upTo != nil {
		share := p.rng.Float64() * e.upTo[len(e.upTo)-1]
		start = sort.Search(len(e.upTo)-1, func(i int) bool { return e.upTo[i] > share })
	}
	if err := p.start(p.starts[start]); err != nil {
		return err
	}
	return e.sample(p, sample)
}

// block makes a block of runs, from the one with the given number on.
func (e *experiment) block(p *path, first uint64) ([]tally, error) {
	// Samples of 0 or 1 need only be counted, which matters on a curve of many points.
	kept := block
	if e.binary {
		kept = 1
	}
	samples, sums, transitions := make([]float64, kept*e.rows), make([]float64, e.rows), 0
	for i := range block {
		sample := samples[i%kept*e.rows:][:e.rows]
		if err := e.once(p, first+uint64(i), sample); err != nil {
			return nil, err
		}
		floats.AddScaled(sums, 1.0/block, sample)
		transitions += 1 + p.steps
	}
	e.transitions.Add(int64(transitions))
	tallies := make([]tally, e.rows)
	for row, mean := range sums {
		t := tally{n: block, mean: mean, squares: block * mean * (1 - mean), least: math.Floor(mean), most: math.Ceil(mean)}
		if !e.binary {
			t.squares, t.least, t.most = 0, math.Inf(1), math.Inf(-1)
			for i := row; i < len(samples); i += e.rows {
				t.squares += (samples[i] - mean) * (samples[i] - mean)
				t.least, t.most = min(t.least, samples[i]), max(t.most, samples[i])
			}
		}
		tallies[row] = t
	}
	return tallies, nil
}
