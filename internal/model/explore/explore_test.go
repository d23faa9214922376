package explore

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A lattice starts with every variable at 0. Variable i rises at the rate i+1
// while it is below top, and falls at the rate 0.5.
type lattice struct {
	layout *mrm.Layout
	top    int
	env    *expr.Env
}

func (l lattice) Starts(*job.Job) ([]uint64, error) {
	state := make([]uint64, l.layout.Words)
	l.layout.Pack(state, make([]int, len(l.layout.Variables)))
	return state, nil
}

func (l lattice) NewStepper() Stepper {
	l.env = &expr.Env{Vars: make([]int, len(l.layout.Variables))}
	return l
}

func (l lattice) MostRate(uint16, []expr.Range) float64 { return math.Inf(1) }

func (l lattice) Boxed() bool { return l.top%2 == 1 } // so that both kinds of walk are tested

func (l lattice) Step(state []uint64, to *Successors) *expr.Env {
	l.layout.Unpack(l.env.Vars, state)
	for i, v := range l.layout.Variables {
		add := func(change uint64, move Move) {
			to.Moves, to.Targets = append(to.Moves, move), append(to.Targets, state...)
			to.Targets[len(to.Targets)-len(state)+v.Word] += change << v.Shift
		}
		if l.env.Vars[i] < l.top {
			add(1, Move{Rate: float64(i + 1), Action: 1})
		}
		if l.env.Vars[i] > 0 {
			add(math.MaxUint64, Move{Rate: 0.5})
		}
	}
	return l.env
}

// newLattice pays 2 for each rise, and earns at the rate 1.
func newLattice(dimensions, top int, v mrm.Variable) *mrm.Model {
	v.Name = "x"
	m := &mrm.Model{Layout: mrm.NewLayout(slices.Repeat([]mrm.Variable{v}, dimensions)), Actions: []string{"", "rise"}}
	earn := func(x float64) []Item {
		return []Item{{Guard: expr.BoolConstant(true), Value: expr.DoubleConstant(x).Real}}
	}
	structure := &Structure{Rates: earn(1), Impulses: map[uint16][]Item{1: earn(2)}}
	Attach(m, lattice{layout: m.Layout, top: top}, []Reward{{Compile: func() (*Structure, error) { return structure, nil }}})
	return m
}

var unbounded = mrm.Variable{Low: math.MinInt32, High: math.MaxInt32, Unbounded: true}

// In the order of their values, a lattice's states are numbered by their digits in base top+1.
func TestASpaceIsSortedAndComplete(t *testing.T) {
	const top, base = 24, 25
	for name, v := range map[string]mrm.Variable{"dense": {High: top}, "sparse": {High: 1 << 20},
		"two words": unbounded} {
		m, j := newLattice(3, top, v), &job.Job{Context: t.Context(), Threads: 2}
		c, err := m.Rewarded(j, 0)
		if err != nil || c.Len() != base*base*base {
			t.Fatalf("%s: got %v, or the wrong number of states", name, err)
		}
		earnings, err := m.Earnings(j, 0)
		if err != nil || !slices.Equal(earnings.Values, c.Earnings()) || earnings.Flows != (mrm.Flows{Least: 2}) {
			t.Fatalf("%s: got %v, or earnings that differ from those of the impulses", name, err)
		}
		for s := range int32(c.Len()) {
			var targets []int32
			var rates, impulses []float64
			for i, place := range []int32{base * base, base, 1} {
				if s/place%base < top {
					targets, rates = append(targets, s+place), append(rates, float64(i+1))
					impulses = append(impulses, 2)
				}
				if s/place%base > 0 {
					targets, rates, impulses = append(targets, s-place), append(rates, 0.5), append(impulses, 0)
				}
			}
			from, to := c.Row(s)
			if !slices.Equal(c.To[from:to], targets) || !slices.Equal(c.Rate[from:to], rates) ||
				!slices.Equal(c.Impulse[from:to], impulses) {
				t.Fatalf("%s, state %d: got %v at %v, want %v at %v",
					name, s, c.To[from:to], c.Rate[from:to], targets, rates)
			}
		}
	}
}

func TestADeadlockLoopsWithoutAnImpulse(t *testing.T) {
	m, j := newLattice(1, 0, mrm.Variable{}), &job.Job{Context: t.Context()}
	c, err := m.Rewarded(j, 0)
	if err != nil {
		t.Fatal(err)
	}
	space, _ := m.Space(j)
	if !slices.Equal(c.To, []int32{0}) || c.Rate[0] != 1 || c.HasImpulses() || !space.Deadlock[0] {
		t.Errorf("got %+v", c)
	}
}

func TestAPartSendsWhatLeavesItToOneState(t *testing.T) {
	m, j := newLattice(1, math.MaxInt32, unbounded), &job.Job{Context: t.Context()}
	index, state := NewIndex(1), make([]uint64, 1)
	for _, value := range []int{3, 0, 1, 0} {
		m.Layout.Pack(state, []int{value})
		index.Add(state)
	}
	projection, err := m.Project(j, index.States())
	if err != nil {
		t.Fatal(err)
	}
	c, err := projection.Rewarded(j, 0)
	if err != nil {
		t.Fatal(err)
	}
	// The states are 0, 1, 3, and then the one for all others.
	if !slices.Equal(c.Start, []int32{0, 1, 3, 5, 5}) || !slices.Equal(c.To, []int32{1, 3, 0, 3, 3}) ||
		!slices.Equal(c.Impulse, []float64{2, 2, 0, 2, 0}) || !slices.Equal(c.Reward, []float64{1, 1, 1, 0}) {
		t.Errorf("got %+v", c)
	}
}

func TestAnIndexKeepsItsNumbersAsItGrows(t *testing.T) {
	index := NewIndex(2)
	for round := range 2 {
		for i := range uint64(3000) {
			number, isNew := index.Add([]uint64{i % 7, i})
			if number != int32(i) || isNew != (round == 0) {
				t.Fatalf("state %d in round %d: got %d, %v", i, round, number, isNew)
			}
		}
	}
	if _, found := index.Find([]uint64{1, 0}); found {
		t.Error("found a state that was never added")
	}
}

func TestOnlyEndlessGrowthIsCalledInfinite(t *testing.T) {
	for _, c := range []struct {
		dimensions, top int
		infinite        bool
	}{{1, math.MaxInt32, true}, {3, math.MaxInt32, true}, {1, 5_000_000, false}, {3, 1000, false}} {
		_, err := newLattice(c.dimensions, c.top, unbounded).Space(&job.Job{Context: t.Context(), MaxMemory: 3 << 20})
		var refusal *mrm.TooLarge
		if !errors.As(err, &refusal) || refusal.Infinite != c.infinite {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

// A lattice has (top+1)^dimensions states.
func TestWalksNeverOverstateTheSize(t *testing.T) {
	for _, c := range []struct{ dimensions, top int }{{14, 1}, {4, 12}, {3, 30}, {2, 199}, {1, 29_999}} {
		m := newLattice(c.dimensions, c.top, mrm.Variable{High: c.top})
		s, j := m.Source.(*source), &job.Job{Context: t.Context()}
		starts, _ := s.Starts(j)
		x := &search{source: s, job: j, starts: starts, workers: []*searchWorker{{expander: s.newExpander()}}, depth: 20}
		size := math.Pow(float64(c.top+1), float64(c.dimensions))
		for capacity, want := range map[float64]bool{size: false, size / 10: true} {
			if got := x.exceeds(capacity); got != want {
				t.Errorf("%+v: more than %g states: got %v, want %v", c, capacity, got, want)
			}
		}
	}
}
