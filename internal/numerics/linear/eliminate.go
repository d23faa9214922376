package linear

import (
	"container/heap"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/sparse"
)

// factors record the elimination of a System's states one at a time, without
// subtraction (Grassmann, Taksar and Heyman 1985).
type factors struct {
	steps []elimination
	error float64 // the relative error of any solution
}

// An elimination removes one state.
type elimination struct {
	state int32
	exit  float64
	// in holds each remaining predecessor's rate into the state, over exit.
	// out holds the rates to the remaining successors.
	in, out []link
}

type link struct {
	state int32
	rate  float64
}

// A remainder is the chain that is left during elimination.
type remainder struct {
	out     [][]link
	in      [][]int32 // predecessors, some of which may be gone
	degree  []int     // predecessors that are not gone
	leak    []float64
	gone    []bool
	slot    []int32 // for a successor, its index in the row being merged
	entries int
	tiny    bool // some rate came close to underflow
}

// merge adds weight times the links to row i, leaving out the loop.
func (r *remainder) merge(i int32, links []link, weight float64) {
	row := r.out[i]
	for at, l := range row {
		r.slot[l.state] = int32(at)
	}
	for _, l := range links {
		rate := weight * l.rate
		switch at := r.slot[l.state]; {
		case l.state == i:
			continue
		case int(at) < len(row) && row[at].state == l.state:
			row[at].rate += rate
		default:
			r.slot[l.state], row = int32(len(row)), append(row, link{l.state, rate})
			r.in[l.state] = append(r.in[l.state], i)
			r.degree[l.state]++
			r.entries++
			r.tiny = r.tiny || !(rate > safe.LeastFactor)
		}
	}
	r.out[i] = row
}

// eliminate removes the cheapest state first (Markowitz 1957). It returns nil
// if that takes more than so many operations, or too much memory, or underflows.
func (s *System) eliminate(effort float64) *factors {
	n := s.size()
	r := &remainder{
		out: make([][]link, n), in: make([][]int32, n), degree: make([]int, n),
		leak: slices.Clone(s.leak), gone: make([]bool, n), slot: make([]int32, n),
	}
	var links []link
	for i := range int32(n) {
		links = links[:0]
		for _, half := range s.halves() {
			to, rate := half.row(int(i))
			for e := range to {
				links = append(links, link{to[e], rate[e]})
			}
		}
		r.merge(i, links, 1)
	}
	work := func(k int32) int { return r.degree[k] * len(r.out[k]) }
	queue := make(sparse.Candidates, n)
	for k := range int32(n) {
		queue[k] = sparse.Candidate{Work: work(k), State: k}
	}
	heap.Init(&queue)

	// By the matrix-tree theorem, changing one row by a relative δ changes no
	// solution by more than 2δ. The input and each step change some rows.
	f := &factors{error: 4 * float64(n) * s.delta}
	for len(f.steps) < n {
		next := heap.Pop(&queue).(sparse.Candidate)
		k := next.State
		if r.gone[k] {
			continue
		} else if now := work(k); now > next.Work {
			heap.Push(&queue, sparse.Candidate{Work: now, State: k})
			continue
		}
		step := r.remove(k)
		for _, l := range step.in {
			effort -= float64(len(r.out[l.state]) + len(step.out))
		}
		for _, l := range slices.Concat(step.in, step.out) {
			heap.Push(&queue, sparse.Candidate{Work: work(l.state), State: l.state})
		}
		f.steps = append(f.steps, step)
		f.error += 2 * float64((len(step.in)+1)*(len(step.out)+4)) * interval.Unit
		const bytesPerEntry, stepsPerReport = 64, 64
		if effort < 0 || r.tiny || bytesPerEntry*float64(r.entries) > s.job.Memory() {
			return nil
		}
		done := float64(len(f.steps)) / float64(n)
		if len(f.steps)%stepsPerReport == 0 && s.job.Step("state elimination", done) != nil {
			return nil
		}
	}
	f.error = safe.Compound(f.error)
	return f
}

func (r *remainder) remove(k int32) elimination {
	step := elimination{state: k, exit: r.leak[k], out: r.out[k]}
	for _, l := range step.out {
		step.exit += l.rate
		r.degree[l.state]--
	}
	r.gone[k] = true
	for _, i := range r.in[k] {
		if r.gone[i] {
			continue
		}
		row := r.out[i]
		at := slices.IndexFunc(row, func(l link) bool { return l.state == k })
		weight := row[at].rate / step.exit
		row[at], r.out[i] = row[len(row)-1], row[:len(row)-1]
		step.in = append(step.in, link{i, weight})
		r.leak[i] += weight * r.leak[k]
		extreme := !(safe.LeastFactor < weight && weight < 1/safe.LeastFactor)
		faintLeak := r.leak[k] > 0 && !(r.leak[i] > safe.LeastFactor)
		r.tiny = r.tiny || extreme || faintLeak
		r.merge(i, step.out, weight)
	}
	r.in[k] = nil
	return step
}

// forward passes the right-hand side of each removed state to its predecessors.
// Underflow would void the relative error bound, so it turns the entry into NaN.
func (f *factors) forward(b []float64) []float64 {
	x := slices.Clone(b)
	for _, step := range f.steps {
		own := x[step.state]
		if own == 0 {
			continue
		}
		for _, l := range step.in {
			x[l.state] += l.rate * own
			if x[l.state] < safe.LeastResult {
				x[l.state] = math.NaN()
			}
		}
	}
	return x
}

func (f *factors) solve(b []float64) []float64 {
	x := f.forward(b)
	for _, step := range slices.Backward(f.steps) {
		sum := x[step.state]
		positive := sum > 0
		for _, l := range step.out {
			sum += l.rate * x[l.state]
			positive = positive || x[l.state] > 0
		}
		x[step.state] = sum / step.exit
		if positive && min(sum, x[step.state]) < safe.LeastResult {
			x[step.state] = math.NaN()
		}
	}
	return x
}

func (f *factors) enclose(x float64) interval.Interval { return interval.Around(x, x*f.error) }

// gain is the reward over the time in a cycle through the last state. That state
// may be rarer than any float can say, so each number keeps its own exponent.
func (f *factors) gain(reward []float64) interval.Interval {
	cycle := func(b []float64) scaled {
		x := make([]scaled, len(b))
		for i := range x {
			x[i].fraction, x[i].exponent = math.Frexp(b[i])
		}
		for _, step := range f.steps {
			own := x[step.state]
			for _, l := range step.in {
				x[l.state].add(l.rate*own.fraction, own.exponent)
			}
		}
		return x[f.steps[len(f.steps)-1].state]
	}
	earned, time := cycle(reward), cycle(slices.Repeat([]float64{1}, len(reward)))
	ratio := math.Ldexp(earned.fraction/time.fraction, earned.exponent-time.exponent)
	return interval.Widen(f.enclose(ratio), safe.Subnormal, safe.Subnormal)
}

// A scaled is fraction·2^exponent.
type scaled struct {
	fraction float64
	exponent int
}

func (s *scaled) add(x float64, exponent int) {
	x, shift := math.Frexp(x)
	exponent += shift
	if s.fraction == 0 {
		*s = scaled{x, exponent}
	} else if x != 0 {
		top := max(s.exponent, exponent)
		s.fraction, shift = math.Frexp(math.Ldexp(s.fraction, s.exponent-top) + math.Ldexp(x, exponent-top))
		s.exponent = top + shift
	}
}
