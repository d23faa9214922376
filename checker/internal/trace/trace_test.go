package trace

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/checker/internal/querytest"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// shuttle moves between states 0 and 1, and from 1 goes to the goal with chance 1/4.
func shuttle() Request {
	c := &chain.Chain{Start: []int32{0, 1, 3, 3}, To: []int32{1, 0, 2}, Rate: []float64{2, 3, 1}}
	return Request{
		Chain: c, Stay: chain.Full(3), Goal: chain.Set{false, false, true}, Window: query.Always, Count: 3,
		Action: func(int32) ([]string, error) { return make([]string, 2), nil },
	}
}

func find(t *testing.T, p Request, starts []int32, weights ...float64) ([]Path, bool) {
	t.Helper()
	f, err := New(querytest.Job(t), p)
	if err != nil {
		t.Fatal(err)
	}
	var paths []Path
	sure, err := f.Find(starts, weights, func(p Path) error { paths = append(paths, p); return nil })
	if err != nil {
		t.Fatal(err)
	}
	return paths, sure
}

func TestStartsAreWeightedAndLoopsOptional(t *testing.T) {
	for simple, want := range map[bool][]float64{false: {0.875 / 4, 0.875 * 3 / 16, 0.875 * 9 / 64}, true: {0.875 / 4, 0.125 / 4}} {
		p := shuttle()
		p.Simple = simple
		paths, sure := find(t, p, []int32{0, 1}, 0.875, 0.125)
		if len(paths) != len(want) || !sure {
			t.Fatalf("Simple %v: got %v", simple, paths)
		}
		for i, path := range paths {
			if !(path.Chance.Lower < want[i] && want[i] < path.Chance.Upper && interval.Error(path.Chance) < 1e-14) {
				t.Errorf("Simple %v, path %d: got %v, want %v with room for rounding", simple, i, path.Chance, want[i])
			}
		}
	}
}

// No path is short enough for the deadline to matter, and there is no end to the longer ones.
func TestASearchThatGivesUpSaysSo(t *testing.T) {
	p := shuttle()
	p.Failing, p.Window.Time = true, span.Span{High: 1e9}
	p.Within = func(*chain.Chain) (query.Row, error) {
		return query.Row{Values: []interval.Interval{interval.Point(1)}}, nil
	}
	if paths, sure := find(t, p, []int32{0}, 1); sure || len(paths) > 0 {
		t.Errorf("got %v, and sure is %v", paths, sure)
	}
}

func TestAProductThatUnderflowsKeepsAnUpperBound(t *testing.T) {
	p := shuttle()
	p.Chain = &chain.Chain{Start: []int32{0, 2, 4, 4, 4}, To: []int32{1, 3, 2, 3}, Rate: []float64{1e-200, 1, 1e-200, 1}}
	p.Stay, p.Goal = chain.Full(4), chain.Set{false, false, true, false}
	paths, _ := find(t, p, []int32{0}, 1)
	if len(paths) != 1 || !(paths[0].Chance.Lower == 0 && paths[0].Chance.Upper >= math.SmallestNonzeroFloat64) {
		t.Errorf("got %v, want one path with a chance of 1e-400", paths)
	}
}
