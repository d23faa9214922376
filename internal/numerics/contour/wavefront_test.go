package contour

import (
	"math/rand/v2"
	"slices"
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
