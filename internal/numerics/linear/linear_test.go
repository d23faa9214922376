package linear

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/chain/chaintest"
)

// exactly solves a System by plain Gaussian elimination with 2,000 bits, which shares no code with the package.
// For a bottom component the unknown of row 0 is the gain, and h is 0 there.
func exactly(s *System, b []float64) []float64 {
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(2000) }
	n, c := s.size(), s.chain
	a := make([][]*big.Float, n)
	for i, state := range s.states {
		for range n {
			a[i] = append(a[i], number(0))
		}
		a[i] = append(a[i], number(b[i]))
		for e := c.Start[state]; e < c.Start[state+1]; e++ {
			a[i][i].Add(a[i][i], number(c.Rate[e]))
			if j := s.places[c.To[e]]; j >= 0 {
				a[i][j].Sub(a[i][j], number(c.Rate[e]))
			}
		}
		if s.closed {
			a[i][0] = number(1)
		}
	}
	for k := n - 1; k >= 0; k-- {
		for i := range a {
			if i == k || a[i][k].Sign() == 0 {
				continue
			}
			share := number(0).Quo(a[i][k], a[k][k])
			for j, entry := range a[k] {
				if entry.Sign() != 0 {
					a[i][j].Sub(a[i][j], number(0).Mul(share, entry))
				}
			}
			a[i][k] = number(0)
		}
	}
	x := make([]float64, n)
	for i := range x {
		x[i], _ = number(0).Quo(a[i][n], a[i][i]).Float64()
	}
	return x
}

func unknown(n int) answer { return interval.Fill(n, interval.Between(0, math.Inf(1))) }

func within(t *testing.T, name string, got answer, want []float64, tolerance float64) {
	t.Helper()
	for i, x := range got {
		if !(x.Lower <= want[i] && want[i] <= x.Upper) {
			t.Fatalf("%s, row %d: %v does not hold %v", name, i, x, want[i])
		}
	}
	if !got.meets(tolerance) {
		t.Errorf("%s: %v misses the tolerance %g", name, got, tolerance)
	}
}

// withBlocks forces aggregation on a System, down to a few blocks.
func withBlocks(t *testing.T, s *System) *System {
	v, err := s.prepare()
	if v.aggregate(1e-4, true); err != nil || v.coarse == nil {
		t.Fatalf("there are no blocks, error %v", err)
	}
	return s
}

func TestEachMethodHoldsTheExactSolution(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(7, 8)), &job.Job{Context: t.Context()}
	for trial := range 48 {
		q := chaintest.Ring(rng, 15+rng.IntN(15), []float64{0.5, 1.5, 3, 5}[trial%4])
		tolerance := []float64{0.1, 1e-3, 1e-7}[trial%3]
		// A search that counts as done keeps elimination from taking over.
		system := func(states []int32) *System {
			s := NewSystem(j, q.Chain, q.Delta(), states, chain.Places(q.Len(), states))
			s.closed, s.searched = len(states) == q.Len(), math.Inf(1)
			return s
		}
		check := func(name string, want []float64, tolerance float64, method func(answer) error) {
			x := unknown(len(want))
			if err := method(x); err != nil {
				t.Fatal(err)
			}
			within(t, name, x, want, tolerance)
		}

		all, f := chain.Identity(q.Len()), q.Value
		gain := exactly(system(all), f)[:1]
		within(t, "gain by elimination", answer{factored(system(all)).gain(f)}, gain, 1e-11)
		check("gain by iteration", gain, tolerance, func(x answer) error { return system(all).iterateGain(x, f, tolerance) })
		check("gain with blocks", gain, tolerance, func(x answer) error {
			return withBlocks(t, system(all)).iterateGain(x, f, tolerance)
		})
		check("gain by cycles", gain, 0, func(x answer) error { return system(all).renewGain(x, f, 0) })

		some := chain.SetOf(q.Len(), func(s int32) bool { return s%9 > 0 }).Members()
		b := chain.Pick(f, some)
		for i := range b {
			b[i] = []float64{1 + b[i], b[i] * math.Pow(1e-9, float64(i%7))}[trial/4%2]
		}
		want := exactly(system(some), b)
		within(t, "elimination", factored(system(some)).solve(b, chain.Identity(len(b))), want, 0)
		check("iteration", want, tolerance, func(x answer) error { return system(some).iterate(x, b, tolerance) })
		check("blocks", want, tolerance, func(x answer) error { return withBlocks(t, system(some)).iterate(x, b, tolerance) })
		check("relative iteration", want, 1e-200, func(x answer) error { return system(some).iterateRelative(x, b) })
		check("cycles", want, tolerance, func(x answer) error { return system(some).renew(x, b) })
	}
}

func factored(s *System) *factors {
	s.searched = 0
	s.order(math.Inf(1))
	return s.factorize()
}

func TestIntervalsAllowForTheRatesError(t *testing.T) {
	q, fail, mend := chaintest.Uncertain()
	j, c, down := &job.Job{Context: t.Context()}, q.Chain, fail/(fail+mend)
	both := NewSystem(j, c, c.Delta(), chain.Identity(2), chain.Identity(2))
	both.closed = true
	chaintest.Holds(t, "the gain by elimination", factored(both).gain(q.Value), down)
	gain := unknown(1)
	if err := both.iterateGain(gain, q.Value, 1e-12); err != nil {
		t.Fatal(err)
	}
	chaintest.Holds(t, "the gain by iteration", gain[0], down)

	up, one := NewSystem(j, c, c.Delta(), []int32{0}, []int32{0, -1}), []float64{1}
	chaintest.Holds(t, "the wait by elimination", factored(up).solve(one, []int32{0})[0], 1/fail)
	wait := unknown(1)
	if err := up.iterate(wait, one, 1e-12); err != nil {
		t.Fatal(err)
	}
	chaintest.Holds(t, "the wait by iteration", wait[0], 1/fail)
}

// A queue has room for so many jobs, which arrive and leave at these rates.
type queue struct {
	room          int
	arrive, leave float64
}

// full is the stationary chance that the queue is full, from the geometric distribution of M/M/1/K.
func (q queue) full() float64 {
	load, total := q.arrive/q.leave, 0.0
	for k := range q.room + 1 {
		total += math.Pow(load, float64(k))
	}
	return math.Pow(load, float64(q.room)) / total
}

// independent runs queues side by side. All are full in the last state, and empty in the first.
func independent(queues ...queue) *chain.Chain {
	n := 1
	for _, q := range queues {
		n *= q.room + 1
	}
	b := chain.NewBuilder(new(chain.Chain), n, 0)
	for s := range n {
		b.State(0)
		stride := 1
		for _, q := range queues {
			jobs := s / stride % (q.room + 1)
			if jobs < q.room {
				b.Transition(int32(s+stride), q.arrive, chain.ImpulseKind{})
			}
			if jobs > 0 {
				b.Transition(int32(s-stride), q.leave, chain.ImpulseKind{})
			}
			stride *= q.room + 1
		}
	}
	return b.Chain()
}

// The chains are too large for elimination at first sight. The truth is the product of the queues' own chances.
func TestLongRunsOfHardChains(t *testing.T) {
	for _, c := range []struct {
		name, needs string
		epsilon     float64
		queues      []queue
	}{
		{"well mixed", "", 1e-9, slices.Repeat([]queue{{3, 2, 1}}, 6)},
		{"nearly decomposable", "running aggregation", 1e-8, []queue{{9, 2, 1}, {9, 3, 1}, {9, 2e-5, 1e-5}, {9, 3e-9, 1e-9}}},
		{"diffusing", "running aggregation", 1e-10, []queue{{600, 1.01, 1}, {30, 1.02, 1}}},
		{"tiny", "", 1e-200, []queue{{20, 1, 30}, {20, 1, 2}, {20, 1, 5}}},
		{"tiny and nearly decomposable", "running aggregation", 1e-200, []queue{{20, 1, 30}, {20, 1, 2}, {20, 1e-7, 5e-7}}},
		{"long", "", 1e-9, []queue{{20_000, 1.001, 1}}},
	} {
		var log strings.Builder
		j := &job.Job{Context: t.Context(), Log: func(line string) { log.WriteString(line + "\n") }}
		q := chain.Question{Chain: independent(c.queues...), Focus: []int32{0}}
		q.Value = make([]float64, q.Len())
		q.Value[q.Len()-1] = 1
		want := 1.0
		for _, queue := range c.queues {
			want *= queue.full()
		}
		got, err := LongRun(j, q, c.epsilon)
		const truthError = 1e-11 // relative, of the powers
		if err != nil || !chaintest.Meet(got[0], interval.Around(want, truthError*want)) || !answer(got).meets(c.epsilon) {
			t.Errorf("%s: got %v, want %v, error %v", c.name, got, want, err)
		}
		if !strings.Contains(log.String(), c.needs) || strings.Contains(log.String(), "falls short") {
			t.Errorf("%s: the log is\n%s", c.name, &log)
		}
	}
}

// The truth is the mean time of first passage in the birth-death chain that counts the parts which are down.
func TestTheTimeToARareFailure(t *testing.T) {
	const parts, fail = 12, 1e-3
	want, step := 0.0, 0.0
	for down := range parts {
		step = (1 + float64(down)*step) / (float64(parts-down) * fail)
		want += step
	}
	c := independent(slices.Repeat([]queue{{1, fail, 1}}, parts)...)
	j := &job.Job{Context: t.Context(), Log: func(line string) {
		if strings.Contains(line, "falls short") {
			t.Error(line)
		}
	}}
	working := chain.SetOf(c.Len(), func(s int32) bool { return int(s) < c.Len()-1 })
	got, err := Absorb(j, c, working, slices.Repeat([]float64{1}, c.Len()), nil, []int32{0}, 1e-6)
	if err != nil || !chaintest.Meet(got[0], interval.Around(want, 1e-14*want)) || !answer(got).meets(1e-6) {
		t.Errorf("got %v, want %v, error %v", got, want, err)
	}
}

func TestALongSolveIsForecast(t *testing.T) {
	ctx, journal := job.WithJournal(t.Context())
	q := chain.Question{Chain: independent(slices.Repeat([]queue{{3, 2, 1}}, 6)...), Focus: []int32{0}}
	q.Value = make([]float64, q.Len())
	q.Value[0] = 1
	if _, err := LongRun(&job.Job{Context: ctx}, q, 1e-6); err != nil || journal.Standing().Prediction.Task != solving {
		t.Errorf("the forecast is %v, error %v", journal.Standing().Prediction, err)
	}
}
