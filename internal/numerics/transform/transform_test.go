package transform

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain/chaintest"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// The transform of one jump with an impulse is in closed form.
func TestSquaringAndUniformizingAgree(t *testing.T) {
	const time, impulse = 3, 0.7
	q, _ := chaintest.Leaving(1)
	q.Impulse = []float64{impulse}
	var points, want []complex128
	for k := range kernel.Lanes {
		v := complex(0.5, float64(k))
		points = append(points, v)
		want = append(want, cmplx.Exp(-v*impulse)*2/(2+v)*(1-cmplx.Exp(-(2+v)*time))/v)
	}
	part := newTransformer(&job.Job{Context: t.Context()}, q, 0, 1)
	for _, add := range []func(values, points []complex128, time float64) error{part.addByUniformizing, part.addBySquaring} {
		got := make([]complex128, len(points))
		err := add(got, points, time)
		if err != nil || !slices.EqualFunc(got, want, func(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-10 }) {
			t.Errorf("got %v and the error %v, want %v", got, err, want)
		}
	}
}
