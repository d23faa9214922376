package implicit

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

func generator(t *testing.T, g Graph, levels int, rates ...float64) (*job.Job, *Generator) {
	j := &job.Job{Context: t.Context()}
	return j, &Generator{Layout: NewOrdering(g).Layout(j, 1), Levels: levels, Rate: rates, Delta: 1e-15}
}

// A Poisson process drops a level with each event, so level k holds the chance of at most k events.
// At coarse tolerances the truncation is real, and the bound must cover it.
func TestLevelsCountPoissonEvents(t *testing.T) {
	const levels, rate = 70, 3
	for _, drop := range []int32{1, 3} {
		j, g := generator(t, Graph{Start: []int32{0, 1}, To: []int32{0}, Drop: []int32{drop}}, levels, rate)
		for _, tolerance := range []float64{1, 1e-3, 1e-11} {
			p := &Exponential{System: g, Start: slices.Repeat([]float64{1}, levels), Times: []float64{7, 0.01, 0}}
			p.Truncation, p.Rounding = tolerance, tolerance
			for k := range levels {
				p.Watch = append(p.Watch, k)
			}
			results, err := Evolve(j, p)
			if err != nil {
				t.Fatal(err)
			}
			for at, r := range results {
				for k, got := range r.Values {
					want := distuv.Poisson{Lambda: rate*p.Times[at] + 1e-300}.CDF(float64(k / int(drop)))
					if !(math.Abs(got-want) <= r.Error+1e-14 && r.Error <= 2*tolerance) {
						t.Fatalf("drop %d, time %g, level %d: got %v ± %v, want %v", drop, p.Times[at], k, got, r.Error, want)
					}
				}
			}
		}
	}
}

// Spoilt factors give wrong terms. Only the residuals can notice.
func TestBadSolvesShowInTheError(t *testing.T) {
	for _, levels := range []int{1, 2} {
		for _, careful := range []bool{false, true} {
			j, g := generator(t, Graph{Start: []int32{0, 1, 1}, To: []int32{1}}, levels, 1)
			p := &Exponential{System: g, Start: slices.Repeat([]float64{1, 0}, levels), Watch: []int{0}, Times: []float64{10}}
			e := newEvolution(p)
			e.series.factor(e.gamma)
			switch s := e.series.(type) {
			case *single:
				s.lu.Inverse[g.row[0]] *= 1.001
			case *pipeline:
				s.backward.Factors[1-g.row[0]] *= 1.001
			}
			e.careful = careful
			st, _ := e.expand(j, 1e-14)
			e.judgeSolves(st, 0)
			miss := math.Abs(e.resultAt(st, stride).Values[0] - math.Exp(-stride*e.gamma))
			if !(st.truncation() < miss && miss <= st.err()) {
				t.Errorf("%d levels, careful %v: off by %v, with a bound of %v", levels, careful, miss, st.err())
			}
		}
	}
}

// The rounding terms alone must make up the error of a step whose solves and truncation are exact.
func TestTheErrorOfAStepHoldsEveryTerm(t *testing.T) {
	st := &step{magnifier: newMagnifier(1), watched: make([][]float64, 1), sizes: []float64{1, 0}}
	const unit = 0x1p-53
	// L₀ = 1 and L₁ = 1 - τ, so the exposure is 3. One term is summed.
	if want := (4*3 + 10) * unit; !(math.Abs(st.err()/want-1) < 0.01) {
		t.Errorf("got %v, want %v", st.err(), want)
	}
}

// The polynomials are sampled finely, to check the bounds on their size and variation.
func TestTheMagnifierBoundsThePolynomials(t *testing.T) {
	m, last := newMagnifier(stride), laguerre(0)
	variation := make([]float64, len(last))
	for i := 1; i <= 200; i++ {
		for n, value := range laguerre(stride * float64(i) / 200) {
			variation[n], last[n] = variation[n]+math.Abs(value-last[n]), value
			if !(math.Abs(value) <= m.height[n] && 1+variation[n] <= m.gain[n]*(1+1e-12)) {
				t.Fatalf("degree %d: value %v and variation %v exceed %v and %v", n, value, variation[n], m.height[n], m.gain[n])
			}
		}
	}
}

// A fast cycle with a slow way out has a closed form, up to the ratio of the two speeds.
func TestAFastCycleKeepsItsDigits(t *testing.T) {
	const fast = 1e12
	j, g := generator(t, Graph{Start: []int32{0, 1, 3, 3}, To: []int32{1, 0, 2}}, 1, fast, fast, 2)
	p := &Exponential{System: g, Start: []float64{1, 1, 0}, Watch: []int{0}, Times: []float64{1}, Truncation: 1e-10, Rounding: 1e-9}
	r, err := Evolve(j, p)
	if err != nil || !(math.Abs(r[0].Values[0]-math.Exp(-1)) <= r[0].Error+2/fast && r[0].Error < 2e-9) {
		t.Errorf("got %v, error %v", r, err)
	}
	p.Seconds = 1e-9
	if _, err := Evolve(j, p); !errors.Is(err, cost.ErrSlow) {
		t.Errorf("with no time allowed, got %v", err)
	}
}

// gonum's dense exponential of the equivalent real matrix gives the truth. The rates
// are also moved by as much as their entryError, which the bound must then cover.
func TestComplexMatricesAgreeWithDenseExponentials(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	const n = 4
	graph := Graph{Start: []int32{0, 2, 4, 6, 8}, To: []int32{1, 2, 2, 0, 3, 0, 0, 1}}
	for trial := range 24 {
		j, g := generator(t, graph, 1)
		for range graph.To {
			g.Rate = append(g.Rate, math.Pow(10, 2*rng.Float64()-1))
		}
		entryError, time := 1e-7*float64(trial%2), math.Pow(10, 3*rng.Float64())
		c := &Complex{Majorant: g, Delta: 1e-15, RowError: slices.Repeat([]float64{entryError}, n)}
		c.Rate, c.Leak = make([]float64, len(graph.To)*width), make([]float64, n*width)
		p := &Exponential{System: c, Start: make([]float64, n*width), Times: []float64{time}}
		p.Truncation = []float64{1e-2, 1e-5, 1e-10}[trial%3]
		p.Rounding = 1e-3
		var want [kernel.Lanes]mat.Dense
		for lane := range want {
			a, omega := mat.NewDense(2*n, 2*n, nil), 0.02*float64(lane*lane)
			add := func(i, k int, z complex128) {
				z *= complex(time, 0)
				for part, x := range [4]float64{real(z), -imag(z), imag(z), real(z)} {
					row, column := i+n*(part/2), k+n*(part%2)
					a.Set(row, column, a.At(row, column)+x)
				}
			}
			for s := range n {
				leak := complex(0, -omega*float64(s))
				add(s, s, -leak-complex(entryError, 0))
				for e := 2 * s; e < 2*s+2; e++ {
					rate := cmplx.Rect(g.Rate[e], omega*float64(e%3/2))
					kernel.SetLane(kernel.RowOf(c.Rate, e), lane, rate)
					leak += complex(g.Rate[e], 0) - rate
					add(s, int(graph.To[e]), rate)
					add(s, s, complex(-g.Rate[e], 0))
				}
				kernel.SetLane(kernel.RowOf(c.Leak, s), lane, leak)
			}
			want[lane].Exp(a)
			p.Start[lane], p.Start[width+lane] = 1, 1
		}
		for k := range width {
			p.Watch = append(p.Watch, k)
		}
		r, err := Evolve(j, p)
		if err != nil {
			t.Fatal(err)
		}
		for lane := range want {
			truth := complex(want[lane].At(0, 0)+want[lane].At(0, 1), want[lane].At(n, 0)+want[lane].At(n, 1))
			if got := kernel.Lane(r[0].Values, lane); !(cmplx.Abs(got-truth) <= r[0].Error+1e-11 && r[0].Error < 0.1) {
				t.Errorf("trial %d, lane %d: got %v ± %v, want %v", trial, lane, got, r[0].Error, truth)
			}
		}
	}
}

// One state that grows at some rate can be exceeded only with a larger leak, and is then occupied for 1/leak.
func TestExceedAndOccupancy(t *testing.T) {
	_, g := generator(t, Graph{Start: []int32{0, 1, 2}, To: []int32{1, 0}}, 1, 1, 3)
	g.Leak = []float64{-0.5, 0.1}
	if v := Supersolution(g, []float64{1, 1}); v != nil {
		t.Errorf("a growing system was exceeded by %v", v)
	}
	g.Leak = []float64{0, 1} // four visits to each state, of mean lengths 1 and 1/4
	v, times := Supersolution(g, []float64{1, 1}), Occupancy(g, []int32{0})
	if v == nil || !(5 <= v[0] && v[0] < 5.5 && math.Abs(times[0]-4) < 1e-12 && math.Abs(times[1]-1) < 1e-12) {
		t.Errorf("got %v and %v", v, times)
	}
}
