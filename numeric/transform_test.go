package numeric

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// The bounds lie beside the least reward, in the middle, and beside and on the most, where it counts downward.
func TestTransformFromEitherEnd(t *testing.T) {
	for _, reward := range []float64{0.001, 0.5, 0.999, 1} {
		for _, strict := range []bool{false, true} {
			p, want := leaving(1, reward)
			p.Goal, p.Points[0].Strict = []bool{true, true}, strict
			if reward == 1 && !strict {
				want = 1
			}
			for above, want := range map[bool]float64{false: want, true: 1 - want} {
				p.Above = above
				s, err := Transform{}.Solve(t.Context(), p, Settings{})
				if err != nil {
					t.Fatal(err)
				}
				if got := s.Values[0][0]; !(got.Lower <= want && want <= got.Upper && got.Upper-got.Lower <= 2e-4) {
					t.Errorf("r = %g, strict %v, above %v: got %v, want %v", reward, strict, above, got, want)
				}
			}
		}
	}
}

// The transform of one jump with an impulse is in closed form.
func TestSquaringAndUniformizingAgree(t *testing.T) {
	const time, impulse = 3, 0.7
	p, _ := leaving(time, 1)
	p.Impulse = []float64{impulse}
	var points, want []complex128
	for k := range kernel.Lanes {
		v := complex(0.5, float64(k))
		points = append(points, v)
		want = append(want, cmplx.Exp(-v*impulse)*2/(2+v)*(1-cmplx.Exp(-(2+v)*time))/v)
	}
	_, err := solveWith(t.Context(), p, Settings{}, func(task *task) (*Solution, error) {
		part := newTransformer(task.Job, task.Question, 0, 1)
		if uniformizing, squaring := part.costs(points, time); uniformizing > squaring {
			t.Fatal("add would not uniformize")
		}
		for _, add := range []func(values, points []complex128, time float64) error{part.add, part.addBySquaring} {
			got := make([]complex128, len(points))
			err := add(got, points, time)
			if err != nil || !slices.EqualFunc(got, want, func(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-10 }) {
				t.Errorf("got %v and the error %v, want %v", got, err, want)
			}
		}
		return &Solution{Values: [][]Interval{{{}}}}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
