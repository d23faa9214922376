package expr

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/logic"
)

// The guards that hold are found by evaluating them all.
func TestAnIndexMissesNoGuardThatHolds(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	var draw func(depth int) logic.Expr
	draw = func(depth int) logic.Expr {
		if depth > 0 {
			op := []string{"&", "&", "|"}[random.IntN(3)]
			return &logic.Binary{Op: op, X: draw(depth - 1), Y: draw(random.IntN(depth))}
		}
		return &logic.Binary{
			Op: []string{"=", "=", "=", "!=", "<", "<=", ">", ">="}[random.IntN(8)],
			X:  &logic.Name{Name: string(rune('0' + random.IntN(3)))},
			Y:  &logic.Number{Value: float64(random.IntN(24)-8) / 2},
		}
	}
	var guards []Value
	var covers []Cover
	for range 600 {
		guard, err := digits.Compile(draw(random.IntN(8)))
		if err != nil {
			t.Fatal(err)
		}
		guards, covers = append(guards, guard), append(covers, guard.Cover())
	}
	index := NewIndex(covers)
	for range 500 {
		env := &Env{Vars: []int{random.IntN(14) - 5, random.IntN(14) - 5, random.IntN(14) - 5}}
		found := index.Candidates(nil, env.Vars)
		if !slices.IsSorted(found) || len(slices.Compact(slices.Clone(found))) != len(found) {
			t.Fatalf("at %v: the candidates %v do not rise", env.Vars, found)
		}
		for i, guard := range guards {
			if _, listed := slices.BinarySearch(found, int32(i)); guard.Holds(env) && !listed {
				t.Fatalf("at %v: missed the guard with the cover %v", env.Vars, covers[i])
			}
		}
	}
}

// Each guard i holds in the state i, which is (i, i/100, i%100, 1).
func TestCandidatesStayFewAmongManyGuards(t *testing.T) {
	const n = 20_000
	for name, cover := range map[string]func(i int) Cover{
		"x=i":          func(i int) Cover { return Cover{{{0, i, i}}} },
		"y=i & z=j":    func(i int) Cover { return Cover{{{1, i / 100, i / 100}, {2, i % 100, i % 100}}} },
		"b & x=i":      func(i int) Cover { return Cover{{{3, 1, 1}, {0, i, i}}} },
		"x>=i & x<i+3": func(i int) Cover { return Cover{{{0, i, math.MaxInt}, {0, math.MinInt, i + 2}}} },
		"x=i | x=n-i":  func(i int) Cover { return Cover{{{0, i, i}}, {{0, n - i, n - i}}} },
	} {
		covers := make([]Cover, n)
		for i := range covers {
			covers[i] = cover(i)
		}
		index := NewIndex(covers)
		for i := range n {
			found := index.Candidates(nil, []int{i, i / 100, i % 100, 1})
			if len(found) > 10 || !slices.Contains(found, int32(i)) {
				t.Fatalf("%s: got %d candidates in state %d, want a few with that one", name, len(found), i)
			}
		}
		if cost := index.Cost(); !(cost < 2*math.Log2(n)) {
			t.Errorf("%s: a search costs %v", name, cost)
		}
	}
}
