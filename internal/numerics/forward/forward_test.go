package forward

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// problem starts a chain with the given rates in state 0, with a group for each state.
func problem(rates [][]float64) *Problem {
	n := len(rates)
	b := chain.NewBuilder(new(chain.Chain), n, n)
	for _, row := range rates {
		b.State(0)
		for to, rate := range row {
			if rate > 0 {
				b.Transition(int32(to), rate, chain.ImpulseKind{})
			}
		}
	}
	p := &Problem{Chain: b.Chain(), Start: make([]float64, n), Group: chain.Identity(n), Groups: n, Epsilon: 1e-6}
	p.Start[0] = 1
	return p
}

func require(t *testing.T, got interval.Interval, want, slack, width float64) {
	t.Helper()
	if !(got.Lower-slack <= want && want <= got.Upper+slack && got.Upper-got.Lower <= width) {
		t.Errorf("got %v, want %v within %g", got, want, width)
	}
}

// The truth is gonum's matrix exponential, and for the long run that of a late time.
// The chains are sparse, so many have several bottom components.
func TestAgreesWithTheMatrixExponential(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		n := 1 + rng.IntN(8)
		rates, q := make([][]float64, n), mat.NewDense(n, n, nil)
		for i := range rates {
			rates[i] = make([]float64, n)
			for range rng.IntN(4) {
				to, rate := rng.IntN(n), 0.5+2*rng.Float64()
				rates[i][to] += rate
				q.Set(i, to, q.At(i, to)+rate)
				q.Set(i, i, q.At(i, i)-rate)
			}
		}
		times := []float64{0, 0.7, math.Inf(1)}
		table, err := problem(rates).At(&job.Job{Context: t.Context()}, times)
		if err != nil {
			t.Fatal(err)
		}
		for k, time := range times {
			var truth mat.Dense
			truth.Scale(min(time, 1e4), q)
			truth.Exp(&truth)
			for s, got := range table[k] {
				require(t, got, truth.At(0, s), 1e-10, 1e-6)
			}
		}
	}
}

// Two pairs of states that hardly ever meet: by detailed balance the chances are as 1:1:3:3.
// The sweeps do not converge, and the interval must say so.
func TestTheBoundCoversSweepsThatStall(t *testing.T) {
	const rare = 1e-12
	p := problem([][]float64{{0, 1, 0, 0}, {1, 0, 3 * rare, 0}, {0, rare, 0, 1}, {0, 0, 1, 0}})
	table, err := p.At(&job.Job{Context: t.Context()}, []float64{math.Inf(1)})
	if err != nil {
		t.Fatal(err)
	}
	for s, want := range []float64{0.125, 0.125, 0.375, 0.375} {
		require(t, table[0][s], want, 0, 1)
	}
}

// A unit that fails at rate 1 and is mended at rate 3 is down with chance (1 - exp(-4t))/4.
func TestTinyChancesAndLateTimes(t *testing.T) {
	table, err := problem([][]float64{{0, 1}, {3, 0}}).At(&job.Job{Context: t.Context()}, []float64{1e-80, 1e15})
	if err != nil {
		t.Fatal(err)
	}
	require(t, table[0][1], 1e-80, 0, 1e-88)
	require(t, table[1][1], 0.25, 0, 1e-6)
}

// State 0 is left at a slow rate, and so still has the chance exp(-slow·t) when the limit stands in for the pass.
func TestTheDistanceFromTheLimitCounts(t *testing.T) {
	const slow, late = 7e-7, 2e7
	p := problem([][]float64{{0, slow, 0}, {0, 0, 1}, {0, 1, 0}})
	p.Epsilon = 0.5
	table, err := p.At(&job.Job{Context: t.Context()}, []float64{late})
	if err != nil {
		t.Fatal(err)
	}
	require(t, table[0][0], math.Exp(-slow*late), 0, 0.25)
}

// The first of two fast pairs leaks as slowly into its end as into the second, which leaks into another
// end. So each end has the chance 1/2, and the sweeps stall before they find that.
func TestTheErrorOfTheSharesCounts(t *testing.T) {
	const leak = 1e-12
	p := problem([][]float64{{0, 1, leak, 0, leak}, {1}, {0, 0, 0, 1, 0, 9 * leak}, {0, 0, 1}, {}, {}})
	table, err := p.At(&job.Job{Context: t.Context()}, []float64{math.Inf(1)})
	if err != nil {
		t.Fatal(err)
	}
	require(t, table[0][4], 0.5, 0, 1)
}

// Three queues run side by side, one a million times slower than the others, so that sweeps alone would never settle.
// The truth is the geometric distribution of the slow one, an M/M/1/K queue.
func TestTheLongRunOfANearlyDecomposableChain(t *testing.T) {
	const places, load = 16, 0.75
	const n = places * places * places
	b := chain.NewBuilder(new(chain.Chain), n, 0)
	p := &Problem{Start: make([]float64, n), Group: make([]int32, n), Groups: places, Epsilon: 1e-6}
	for s := range int32(n) {
		b.State(0)
		stride := int32(1)
		for _, pace := range []float64{1, 2, 1e-6} {
			if p.Group[s] = s / stride % places; p.Group[s] > 0 {
				b.Transition(s-stride, pace, chain.ImpulseKind{})
			}
			if p.Group[s] < places-1 {
				b.Transition(s+stride, load*pace, chain.ImpulseKind{})
			}
			stride *= places
		}
	}
	p.Chain, p.Start[0] = b.Chain(), 1
	got, err := p.At(&job.Job{Context: t.Context()}, []float64{math.Inf(1)})
	if err != nil {
		t.Fatal(err)
	}
	for k, x := range got[0] {
		want := math.Pow(load, float64(k)) * (1 - load) / (1 - math.Pow(load, places))
		if !(x.Lower <= want && want <= x.Upper && interval.Error(x) <= p.Epsilon) {
			t.Errorf("length %d: got %v, want %v", k, x, want)
		}
	}
}
