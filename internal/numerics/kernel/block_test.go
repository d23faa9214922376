package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// Each assembly kernel for blocks must match its Go twin, and write nothing past its output.
func TestBlockKernelsMatchTheirGoTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	signed := func(n int) []float64 {
		x := randomFloats(rng, n)
		for i := range x {
			x[i] -= 0.5
		}
		return x
	}
	const most = 9
	const size = (most + 1) * BlockWidth
	for trial := range 200 {
		rows := trial % most
		m := &Sparse{Complex: trial%2 == 0, Start: []int32{0}}
		var places []int32
		for _, row := range rng.Perm(rows) {
			for range rng.IntN(5) {
				m.Offsets = append(m.Offsets, rng.Int32N(most)*BlockWidth)
			}
			m.Start, places = append(m.Start, int32(len(m.Offsets))), append(places, int32(row*BlockWidth))
		}
		m.Weights, m.Factors = signed(len(m.Offsets)*BlockWidth), signed(size)
		x, y, src, before := signed(size), signed(size), signed(size), signed(3*size)
		for name, run := range map[string]func(instructionSet, []float64){
			"substitute": func(set instructionSet, out []float64) { m.substitute(set, out, out, places) },
			"residual":   func(set instructionSet, out []float64) { m.residual(set, out, out[size:], x, y, src, 0.1, 0.3) },
			"scatter":    func(set instructionSet, out []float64) { scatter(set, out, m.Offsets, m.Weights, (*Row)(x)) },
			"turn":       func(set instructionSet, out []float64) { out[2*size] = m.turn(set, out, out[size:], src, 0.3) },
			"collect": func(set instructionSet, out []float64) {
				collect(set, out[1:], out[size+1:], x, src, y, m.Factors[:rows], (*Row)(x), (*Row)(y), (*Row)(out[2*size:]))
			},
		} {
			want := slices.Clone(before)
			run(portable, want)
			for set := portable; set <= available; set++ {
				got := slices.Clone(before)
				run(set, got)
				for i := range got {
					if !(math.Abs(got[i]-want[i]) <= 1e-13) {
						t.Fatalf("%s, set %d, trial %d: entry %d is %g, want %g", name, set, trial, i, got[i], want[i])
					}
				}
			}
		}
	}
}
