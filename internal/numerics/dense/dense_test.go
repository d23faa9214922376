package dense

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

// The exponential of a triangular matrix of order 2 is a divided difference. The
// rates differ by 1e12, and the slow one must keep its digits.
func TestExpOfAStiffMatrix(t *testing.T) {
	slow, fast := complex(-1, 3), complex(-1e12, 0)
	got := Matrix{2, 2, []complex128{fast, 1e12, 0, slow}}.Exp()
	for i, want := range []complex128{0, 1e12 * cmplx.Exp(slow) / (slow - fast), 0, cmplx.Exp(slow)} {
		if !(cmplx.Abs(got.Data[i]-want) < 1e-13) {
			t.Errorf("entry %d is %v, want %v", i, got.Data[i], want)
		}
	}
}

func TestExpOfARotation(t *testing.T) {
	const angle = 100
	got := Matrix{2, 2, []complex128{0, -angle, angle, 0}}.Exp()
	if !(cmplx.Abs(got.Data[0]-complex(math.Cos(angle), 0)) < 1e-12) {
		t.Errorf("got %v, want the cosine %v", got.Data[0], math.Cos(angle))
	}
}

// The zeros on the diagonal force rows to be swapped.
func TestSolveUndoesAProduct(t *testing.T) {
	const n = 7
	rng := rand.New(rand.NewPCG(1, 2))
	a, x, b := New(n, n), New(n, 2), New(n, 2)
	for _, data := range [][]complex128{a.Data, x.Data} {
		for i := range data {
			data[i] = complex(rng.NormFloat64(), rng.NormFloat64())
		}
	}
	for i := range n {
		a.Row(i)[i] = 0
	}
	b.AddProduct(1, a, x)
	a.Factor().Solve(b)
	if !slices.EqualFunc(b.Data, x.Data, func(got, want complex128) bool { return cmplx.Abs(got-want) < 1e-12 }) {
		t.Errorf("got %v, want %v", b.Data, x.Data)
	}
}
