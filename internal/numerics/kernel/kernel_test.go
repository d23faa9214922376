package kernel

import (
	"math"
	"math/rand/v2"
	"testing"
)

func randomFloats(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.Float64()
	}
	return x
}

func randomIndices(rng *rand.Rand, n, limit int) []int32 {
	x := make([]int32, n)
	for i := range x {
		x[i] = rng.Int32N(int32(limit))
	}
	return x
}

// Each assembly kernel must match its Go twin, and write nothing past its output.
func TestKernelsMatchTheirGoTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		rows := trial % 13
		src, table := randomFloats(rng, 400), randomFloats(rng, 100)
		start := []int32{rng.Int32N(3)}
		for range rows {
			start = append(start, start[len(start)-1]+rng.Int32N(6))
		}
		count := int(start[rows])
		offsets, weights, classes := randomIndices(rng, count, 200), randomFloats(rng, count), randomIndices(rng, rows, 80)
		terms := make([]Term, count)
		for i := range terms {
			terms[i] = Term{Column: offsets[i], Value: rng.Int32N(80)}
		}
		for name, run := range map[string]func(instructionSet, []float64){
			"combine":   func(set instructionSet, dst []float64) { combine(set, dst[:rows*Lanes], src, offsets, weights) },
			"diagonals": func(set instructionSet, dst []float64) { diagonals(set, dst, src, start, terms, table) },
			"recur": func(set instructionSet, dst []float64) {
				for i := range rows * Lanes {
					dst[i] = 9 * src[i]
				}
				dst[255] = recur(set, dst, src, start, terms, table, dst[128:], 0.3)
			},
			"relax": func(set instructionSet, dst []float64) {
				small := make([]float64, 200)
				for i := range small {
					dst[i], small[i] = src[i], src[i]/4
				}
				back := trial % 2
				relaxer(set)(dst[Lanes:], dst, start, terms, table, small, small[50:], back*(rows-1), 1-2*back, trial%3/2*Lanes)
			},
			"elevate": func(set instructionSet, dst []float64) {
				elevate(set, dst[:copy(dst, src[:200])], src[:rows*Lanes], table, src[100:], 0.3)
			},
			"rise": func(set instructionSet, dst []float64) {
				NewScan(table[0], 1-table[0]).rise(set, dst[5:][:copy(dst[5:], src[:1+count])])
			},
			"fall": func(set instructionSet, dst []float64) {
				NewScan(table[0], 1-table[0]).fall(set, dst[5:][:copy(dst[5:], src[:1+count])])
			},
			"spin": func(set instructionSet, dst []float64) { spin(set, dst, src[0], rows) },
			"rotate": func(set instructionSet, dst []float64) {
				rotate(set, dst, src, start, offsets, weights, classes, table)
			},
		} {
			want := make([]float64, 256)
			run(portable, want)
			for set := portable; set <= available; set++ {
				got := make([]float64, 256)
				run(set, got)
				for i := range got {
					if !(math.Abs(got[i]-want[i]) <= 1e-13) || (got[i] == 0) != (want[i] == 0) {
						t.Fatalf("%s, set %d, trial %d: entry %d is %g, want %g", name, set, trial, i, got[i], want[i])
					}
				}
			}
		}
	}
}

func TestCombineByHand(t *testing.T) {
	dst := make([]float64, Lanes)
	Combine(dst, []float64{0, 1, 2, 3, 4, 5, 6, 7, 8}, []int32{0, 1}, []float64{2, 3})
	for k, got := range dst {
		if want := float64(2*k + 3*(k+1)); got != want {
			t.Errorf("entry %d is %g, want %g", k, got, want)
		}
	}
}
