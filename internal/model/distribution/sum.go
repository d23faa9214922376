package distribution

import (
	"fmt"
	"math/rand/v2"
)

// A Sum is the sum of independent random variables. The empty Sum is 0.
type Sum []Named

// Plus returns the sum with a fixed amount added.
func (s Sum) Plus(fixed float64) Sum {
	if fixed == 0 {
		return s
	}
	return append(s[:len(s):len(s)], Named{Name: Dirac, A: fixed})
}

// Mean returns the expected value.
func (s Sum) Mean() float64 {
	mean := 0.0
	for _, d := range s {
		mean += d.Mean()
	}
	return mean
}

// Moments returns E[(X/unit)^k] for k = 0..order.
func (s Sum) Moments(order int, unit float64) []float64 {
	moments := make([]float64, order+1)
	moments[0] = 1
	term := make([]float64, order+1)
	for _, d := range s {
		for k := range term {
			term[k] = d.Moment(k, unit)
		}
		for k := order; k > 0; k-- {
			for i, choose := range Binomials(k)[1:] {
				moments[k] += choose * term[i+1] * moments[k-i-1]
			}
		}
	}
	return moments
}

// Transform returns E[exp(-vX)].
func (s Sum) Transform(v complex128) complex128 {
	product := complex(1, 0)
	for _, d := range s {
		product *= d.Transform(v)
	}
	return product
}

// Draw returns a random value.
func (s Sum) Draw(rng *rand.Rand) float64 {
	total := 0.0
	for _, d := range s {
		total += d.Draw(rng)
	}
	return total
}

// Binomials returns row n of Pascal's triangle.
func Binomials(n int) []float64 {
	row := make([]float64, n+1)
	row[0] = 1
	for k := 1; k <= n; k++ {
		row[k] = row[k-1] * float64(n-k+1) / float64(k)
	}
	return row
}

// A Table numbers distinct sums from 1. Number 0 is the empty sum.
type Table struct {
	sums    []Sum
	numbers map[string]int32
}

// Number returns the number of s, adding it if it is new.
func (t *Table) Number(s Sum) int32 {
	if len(s) == 0 {
		return 0
	}
	key := fmt.Sprint(s)
	if t.numbers == nil {
		t.numbers = map[string]int32{}
	}
	if t.numbers[key] == 0 {
		t.sums = append(t.sums, append(Sum(nil), s...))
		t.numbers[key] = int32(len(t.sums))
	}
	return t.numbers[key]
}

// Sums lists the sums by number.
func (t *Table) Sums() []Sum { return append([]Sum{nil}, t.sums...) }
