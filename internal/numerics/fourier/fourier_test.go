package fourier

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/numerics/joint"
)

const claimTime, claimBudget = 60, 66

// claims plans for exponential claims of mean 1 that arrive at rate 1. The truth is a mixture of gamma distributions.
func claims(t *testing.T, epsilon float64) (p *inversion, want float64) {
	c := &chain.Chain{Start: []int32{0, 1}, To: []int32{0}, Rate: []float64{1}}
	c.Random, c.Randoms = []int32{1}, []distribution.Sum{nil, {{Name: distribution.Exponential, A: 1}}}
	q := chain.Question{Chain: c, Value: []float64{1}, Focus: []int32{0}}
	p, err := newInversion(&job.Job{Context: t.Context(), Threads: 1}, q, []joint.Point{{Time: claimTime, Reward: claimBudget}}, epsilon, 10)
	if err != nil {
		t.Fatal(err)
	}
	for n := 1.0; n < 300; n++ {
		want += distuv.Poisson{Lambda: claimTime}.Prob(n) * distuv.Gamma{Alpha: n, Beta: 1}.CDF(claimBudget)
	}
	if p.Above {
		want = 1 - want
	}
	return p, want
}

func holds(t *testing.T, p *inversion, want float64) bool {
	got, err := p.Solve(0)
	if err != nil {
		t.Fatal(err)
	}
	return got[0][0].Lower <= want && want <= got[0][0].Upper
}

// With exact nodes and none left out, aliasing is the only error. The interval holds the truth with its term, and not without.
func TestAliasingIsAllowedFor(t *testing.T) {
	p, want := claims(t, 0.1)
	p.Nodes, p.tail, p.tolerance = 8*p.Nodes+7, 0, 1e-11
	if !holds(t, p, want) {
		t.Error("the interval misses")
	}
	p.aliasing = 0
	if holds(t, p, want) {
		t.Error("aliasing is too small here to be tested")
	}
}

// The series is cut where the transform is still large. Selberg's bound on the rest must then be needed, and enough.
func TestTheNodesLeftOutAreAllowedFor(t *testing.T) {
	p, want := claims(t, 1e-7)
	p.Nodes = 15
	omega := 2 * math.Pi * float64(p.Nodes+1) / p.width
	p.tail = leftOut(tiltedSize(p, omega))
	if !holds(t, p, want) {
		t.Error("the interval misses")
	}
	p.tail = 0
	if holds(t, p, want) {
		t.Error("the nodes left out are too small here to be tested")
	}
}

// tiltedSize is the closed form of |φ| for the claims, which falls with ω.
func tiltedSize(p *inversion, omega float64) float64 {
	return cmplx.Abs(cmplx.Exp(claimTime * (1/complex(1-p.theta, -omega) - complex(1+p.lambda, 0))))
}

func TestTheDecayBoundHolds(t *testing.T) {
	p, _ := claims(t, 1e-3)
	for _, wanted := range []float64{1e-2, 1e-6, 1e-10} {
		omega, bound := p.decays(claimTime, wanted, 1e-3, 1e3, func() bool { return false })
		if truth := tiltedSize(p, omega); !(truth <= bound && bound <= wanted) {
			t.Errorf("at %v the bound is %v, and the truth %v", omega, bound, truth)
		}
	}
}

// Nodes with a large error must widen the interval.
func TestTheNodesErrorsAreAllowedFor(t *testing.T) {
	p, want := claims(t, 1e-8)
	p.tolerance, p.delta = 1e-2, 1e-9
	got, _ := p.Solve(0)
	if v := got[0][0]; !(v.Lower <= want && want <= v.Upper && interval.Error(v) > 1e-8) {
		t.Errorf("got %v, want %v", v, want)
	}
}

// Gauss–Legendre quadrature of each density gives the truth.
func TestImpulseTransforms(t *testing.T) {
	for l, density := range map[distribution.Named]func(float64) float64{
		{Name: distribution.Uniform, A: 0, B: 30}: distuv.Uniform{Max: 30}.Prob,
		{Name: distribution.Erlang, A: 3, B: 4}:   distuv.Gamma{Alpha: 4, Beta: 3}.Prob,
	} {
		for _, z := range []complex128{-0.4, 0.1 + 1e-3i, -0.2 + 2i} {
			part := func(of func(complex128) float64) float64 {
				return quad.Fixed(func(x float64) float64 { return of(cmplx.Exp(z*complex(x, 0))) * density(x) }, 0, 30, 400, nil, 0)
			}
			want := complex(part(func(z complex128) float64 { return real(z) }), part(func(z complex128) float64 { return imag(z) }))
			got, _ := generating(distribution.Sum{l}, z)
			scale, _ := generating(distribution.Sum{l}, complex(real(z), 0))
			if !(cmplx.Abs(got-want) < 1e-11 && cmplx.Abs(want) <= damping(distribution.Sum{l}, real(z), imag(z))*real(scale)+1e-11) {
				t.Errorf("%v at %v: got %v, want %v", l, z, got, want)
			}
		}
	}
}
