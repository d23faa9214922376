package chain

import (
	"errors"
	"slices"
	"testing"
)

// The chain goes from 0 to 1 with an impulse, and back. The automaton counts the returns up to 1.
func TestProductWithACounter(t *testing.T) {
	c := &Chain{Start: []int32{0, 1, 2}, To: []int32{1, 0}, Rate: []float64{2, 3}}
	c.Reward, c.Impulse = []float64{5, 7}, []float64{4, 0}
	counter := Automaton{Moves: func(list []Move, from Pair) []Move {
		return append(list, c.Follow(from.State, min(from.Mode+from.State, 1)))
	}}
	p, err := c.Product(counter, []Pair{{1, 0}})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(p.Pairs, []Pair{{1, 0}, {0, 1}, {1, 1}}) || !slices.Equal(p.To, []int32{1, 2, 1}) || p.Starts[0] != 0 || p.Cut ||
		!slices.Equal(p.Rate, []float64{3, 2, 3}) || !slices.Equal(p.Reward, []float64{7, 5, 7}) || !slices.Equal(p.Impulse, []float64{0, 4, 0}) {
		t.Errorf("got %+v with %+v", p, p.Chain)
	}

	counter.Depth = 1
	if p, _ := c.Product(counter, []Pair{{1, 0}}); !p.Cut || p.Len() != 2 || len(p.To) != 1 {
		t.Errorf("to a depth of 1: got %+v with %+v", p, p.Chain)
	}
	tooMany := errors.New("too many")
	counter.Afford = func(int, int) error { return tooMany }
	if _, err := c.Product(counter, []Pair{{1, 0}}); err != tooMany {
		t.Errorf("without room: got %v", err)
	}
}
