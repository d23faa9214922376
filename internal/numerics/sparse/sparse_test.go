package sparse

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// Plain loops give the truth, for a matrix with repeating diagonals and for one without.
func TestProductsInEveryLayout(t *testing.T) {
	rng, j := rand.New(rand.NewPCG(1, 2)), &job.Job{Context: t.Context()}
	for _, size := range []int{5, 1001, 30_000} {
		for _, regular := range []bool{true, false} {
			rows, x := make([][]Entry, size), make([]float64, size)
			for i := range rows {
				for k := range 3 {
					entry := Entry{rng.Int32N(int32(size)), rng.Float64() / 3}
					if regular {
						entry = Entry{int32((i + k*(1+i%3)) % size), 0.1 * float64(k+1)}
					}
					rows[i] = append(rows[i], entry)
				}
				x[i] = rng.Float64()
			}
			times := func(x []float64) []float64 {
				y := make([]float64, size)
				for i, row := range rows {
					for _, e := range row {
						y[i] += e.Value * x[e.Column]
					}
				}
				return y
			}
			m := New(size, func(list []Entry, row int32) []Entry { return append(list, rows[row]...) })
			team := j.Team(m.Seconds())
			c := m.Chebyshev(team, x)
			c.Restart(1)
			c.Next(2)
			norm, largest := c.Next(3), 0.0
			c.Accept()
			team.Close()
			once := times(x)
			for i, twice := range times(once) {
				second := 2*twice - x[i]
				largest = max(largest, math.Abs(second))
				if got, want := c.X[m.Place(int32(i))], x[i]+2*once[i]+3*second; !(math.Abs(got-want) < 1e-13) {
					t.Fatalf("size %d, row %d: got %v, want %v", size, i, got, want)
				}
			}
			if !(math.Abs(norm-largest) < 1e-13) {
				t.Errorf("size %d: the norm is %v, want %v", size, norm, largest)
			}
		}
	}
}
