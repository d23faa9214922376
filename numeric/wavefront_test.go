package numeric

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// The reference takes one whole product after another. Integers make it exact.
func TestWavefrontMatchesWholeProducts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		w := wavefront{rows: 1 + rng.IntN(40), chunk: 1 + rng.IntN(9)}
		products, start := 1+rng.IntN(7), rng.Perm(w.rows)
		multiply := func(z [2][]int, product, from, to int) {
			src, dst := z[product%2], z[(product+1)%2]
			for row := from; row < to; row++ {
				dst[row] = 2*src[max(0, row-w.chunk)] + 3*src[row] + 5*src[min(w.rows-1, row+w.chunk)]
			}
		}
		want, got := [2][]int{slices.Clone(start), make([]int, w.rows)}, [2][]int{start, make([]int, w.rows)}
		for product := range products {
			multiply(want, product, 0, w.rows)
		}
		w.pass(products, func(product, from, to int) { multiply(got, product, from, to) })
		if !slices.Equal(got[products%2], want[products%2]) {
			t.Fatalf("%+v, %d products: got %v, want %v", w, products, got[products%2], want[products%2])
		}
	}
}

// The reference is bernstein, which takes no wavefront.
func TestContourOnALargeBandedChain(t *testing.T) {
	const states, band = 40_000, 2500
	rng := rand.New(rand.NewPCG(5, 6))
	p := &Problem{Start: []int32{0}, Points: []Point{{Time: 3, Reward: 2.5}}}
	for s := range states {
		for _, to := range []int{s - band, s + band, s + rng.IntN(2*band) - band} {
			p.To, p.Rate = append(p.To, int32(min(max(to, 0), states-1))), append(p.Rate, 0.5+rng.Float64())
		}
		p.Start, p.RewardRate, p.Goal = append(p.Start, int32(len(p.To))), append(p.RewardRate, float64(rng.IntN(3))), append(p.Goal, rng.IntN(3) > 0)
	}
	for _, s := range rng.Perm(states)[:states/4] {
		p.States = append(p.States, int32(s))
	}
	want, err := Bernstein{}.Solve(context.Background(), p, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	// With little memory the threads share each batch.
	for _, memory := range []int64{1 << 30, 32 << 20} {
		var log string
		got, err := Contour{}.Solve(context.Background(), p, Settings{Threads: 2, MaxMemory: memory, Log: func(line string) { log += line + "\n" }})
		if err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(log, ", 11 in each pass") {
			t.Errorf("the steps were not grouped:\n%s", log)
		}
		for i, g := range got.Values[0] {
			if w := want.Values[0][i]; !(g.Lower <= w.Upper && w.Lower <= g.Upper && g.Upper-g.Lower <= 2e-6) {
				t.Fatalf("memory %d, state %d: got %v, want %v", memory, p.States[i], g, w)
			}
		}
	}
}
