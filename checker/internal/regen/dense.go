package regen

import (
	"math"
	"slices"
)

// A dense is a complex matrix. Its operations skip zeros, since the matrices
// of queues and their like are banded or triangular.
type dense struct {
	rows, columns int
	data          []complex128
}

func (a dense) row(i int) []complex128 { return a.data[i*a.columns:][:a.columns] }

// extent returns the range outside which a row is zero.
func extent(row []complex128) (from, to int) {
	for to = len(row); to > 0 && row[to-1] == 0; to-- {
	}
	for from < to && row[from] == 0 {
		from++
	}
	return from, to
}

func addScaled(dst []complex128, factor complex128, src []complex128) {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] += factor * x
	}
}

func size(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }

// negligible is the size below which entries count as zero, well above the slow subnormal numbers.
const negligible = 1e-100

// addProduct adds factor·a·b to c.
func (c dense) addProduct(factor complex128, a, b dense) {
	for k := range b.rows {
		from, to := extent(b.row(k))
		for i := 0; i < a.rows && from < to; i++ {
			if x := a.data[i*a.columns+k]; size(x) > negligible {
				addScaled(c.row(i)[from:to], factor*x, b.row(k)[from:to])
			}
		}
	}
}

// factors holds an LU decomposition with partial pivoting.
type factors struct {
	dense
	swaps []int
}

func (a dense) factor() factors {
	f := factors{dense{a.rows, a.columns, slices.Clone(a.data)}, make([]int, a.rows)}
	n := a.rows
	for k := range n {
		best := k
		for i := k + 1; i < n; i++ {
			if size(f.data[i*n+k]) > 2*size(f.data[best*n+k]) {
				best = i
			}
		}
		f.swaps[k] = best
		swap(f.row(k)[k:], f.row(best)[k:])
		pivot := f.row(k)
		_, to := extent(pivot)
		pivot[k] = 1 / pivot[k]
		for i := k + 1; i < n; i++ {
			if row := f.row(i); row[k] != 0 {
				row[k] *= pivot[k]
				addScaled(row[k+1:], -row[k], pivot[k+1:max(to, k+1)])
			}
		}
	}
	return f
}

func swap(a, b []complex128) {
	for i := range a {
		a[i], b[i] = b[i], a[i]
	}
}

// solve replaces b by the solution of the factored system.
func (f factors) solve(b dense) {
	n := f.rows
	for k := range n {
		swap(b.row(k), b.row(f.swaps[k]))
		for i := k + 1; i < n; i++ {
			if x := f.data[i*n+k]; x != 0 {
				addScaled(b.row(i), -x, b.row(k))
			}
		}
	}
	for i := n - 1; i >= 0; i-- {
		row := b.row(i)
		for k, x := range f.row(i)[i+1:] {
			if x != 0 {
				addScaled(row, -x, b.row(i+1+k))
			}
		}
		for k := range row {
			row[k] *= f.data[i*n+i]
		}
	}
}
