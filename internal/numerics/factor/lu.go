package factor

import "slices"

// An LU holds the factors of the matrix whose row i is
//
//	leak(i)·x(i) + Σⱼ rate(i,j)·(x(i) - x(j))
//
// Its vectors are in the order of the rows.
type LU struct {
	structure *Structure
	// Below and Above are the entries of Lower and Upper without their signs. Inverse is one over each pivot.
	Below, Above, Inverse []float64
	// Leak is each row's leak at the time of its elimination.
	Leak []float64
}

// Factor finds each pivot as the sum of what leaves its row (Grassmann, Taksar and Heyman 1985).
// Nothing is subtracted, so a fast cycle does not cancel the slow way out of it.
// Load adds the rates of a row to a vector, each at its column, and returns the row's leak.
func (s *Structure) Factor(load func(rates []float64, row int32) (leak float64)) *LU {
	n := len(s.State)
	f := &LU{
		structure: s, Inverse: make([]float64, n), Leak: make([]float64, n),
		Below: make([]float64, len(s.Lower.Columns)), Above: make([]float64, len(s.Upper.Columns)),
	}
	rates := make([]float64, n)
	for i := range int32(n) {
		leak := load(rates, i)
		for at, k := range s.Lower.Of(i) {
			share := rates[k] * f.Inverse[k]
			rates[k] = 0
			f.Below[int(s.Lower.Start[i])+at] = share
			leak += share * f.Leak[k]
			scatter(rates, share, f.Above[s.Upper.Start[k]:], s.Upper.Of(k))
		}
		rates[i] = 0 // a loop changes nothing
		pivot := leak
		for at, k := range s.Upper.Of(i) {
			f.Above[int(s.Upper.Start[i])+at] = rates[k]
			pivot += rates[k]
			rates[k] = 0
		}
		f.Leak[i], f.Inverse[i] = leak, 1/pivot
	}
	return f
}

// Forward replaces x by the solution of Lz = x. It passes each row's right-hand side on to its predecessors.
func (f *LU) Forward(x []float64) {
	lower := &f.structure.Lower
	for i := range x {
		if from, to := lower.Start[i], lower.Start[i+1]; from < to {
			x[i] += gather(x, f.Below[from:to], lower.Columns[from:to])
		}
	}
}

// Backward replaces x by the solution of Uz = x.
func (f *LU) Backward(x []float64) {
	upper := &f.structure.Upper
	for i, sum := range slices.Backward(x) {
		if from, to := upper.Start[i], upper.Start[i+1]; from < to {
			sum += gather(x, f.Above[from:to], upper.Columns[from:to])
		}
		x[i] = sum * f.Inverse[i]
	}
}

// SolveTransposed replaces the row vector x by the solution of zLU = x.
func (f *LU) SolveTransposed(x []float64) {
	s := f.structure
	for i := range int32(len(x)) {
		x[i] *= f.Inverse[i]
		scatter(x, x[i], f.Above[s.Upper.Start[i]:], s.Upper.Of(i))
	}
	for i := int32(len(x)) - 1; i >= 0; i-- {
		scatter(x, x[i], f.Below[s.Lower.Start[i]:], s.Lower.Of(i))
	}
}

func scatter(dst []float64, factor float64, values []float64, columns []int32) {
	values = values[:len(columns)]
	for e, column := range columns {
		dst[column] += factor * values[e]
	}
}

// gather keeps two sums, so that one addition need not wait for the last.
func gather(x, values []float64, columns []int32) float64 {
	var even, odd float64
	values = values[:len(columns)]
	e := 1
	for ; e < len(columns); e += 2 {
		even += values[e-1] * x[columns[e-1]]
		odd += values[e] * x[columns[e]]
	}
	if e == len(columns) {
		even += values[e-1] * x[columns[e-1]]
	}
	return even + odd
}
