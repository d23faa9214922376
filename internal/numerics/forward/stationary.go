package forward

import (
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/linear"
)

const (
	// damping keeps Gauss-Seidel from cycling, as it can when the states are numbered against the flow.
	damping = 0.95
	// firstSweeps are made before the first bound. Each later round adds half as many as have been made.
	firstSweeps = 32
	// When the bound falls slowly, the quicker but less sure methods get so many times the sweeps' work so far.
	rebalancing = 4
	// mostSweeps is a count that a chain of any size rarely needs.
	mostSweeps = 2e5
	// A reference state is replaced when another is so much likelier, since it then takes long to reach.
	staleReference = 100
)

// A balance is the equations πQ = 0 of an irreducible chain, with a guess x at π.
type balance struct {
	chain, in *chain.Chain
	exit, x   []float64
	// reference is a likely state, and reach bounds the mean time to get there from each state.
	reference int
	reach     []float64
}

// stationary returns the stationary distribution of an irreducible chain, and the most by which the
// chance of any set of states is off. It goes beyond epsilon while the bound falls quickly.
func stationary(j *job.Job, c *chain.Chain, epsilon float64) (x []float64, bound float64, err error) {
	n := c.Len()
	if n == 1 {
		return []float64{1}, 0, nil
	}
	b := &balance{chain: c, in: incoming(c), exit: make([]float64, n), x: slices.Repeat([]float64{1 / float64(n)}, n)}
	for s := range int32(n) {
		b.exit[s] = c.Exit(s)
	}
	perSweep := cost.BalanceEntry * float64(len(c.To))
	rebalanced := 0.0 // seconds
	bound = math.Inf(1)
	for made, due := 0, firstSweeps; ; due += due / 2 {
		for ; made < due; made++ {
			if err := j.Step("long-run distribution", -1); err != nil {
				return nil, 0, err
			}
			b.sweep()
		}
		if err := b.chooseReference(j); err != nil {
			return nil, 0, err
		}
		before := bound
		var rounding float64
		bound, rounding = b.bound()
		if math.IsNaN(bound) { // the chances span more than a float can
			return slices.Repeat([]float64{1 / float64(n)}, n), 1, nil
		}
		slowing := bound > before/4
		swept := perSweep * float64(made)
		tired := made >= mostSweeps || swept+rebalanced >= cost.Patient
		if bound <= 2*rounding || bound <= epsilon/4 && slowing || tired {
			return b.x, min(bound, 1), nil
		}
		if slowing {
			linear.Rebalance(j, c, b.in, b.x, rebalancing*swept)
			rebalanced += rebalancing * swept
			normalize(b.x)
		}
	}
}

func (b *balance) inflow(s int) (sum float64) {
	for e := b.in.Start[s]; e < b.in.Start[s+1]; e++ {
		sum += b.x[b.in.To[e]] * b.in.Rate[e]
	}
	return sum
}

func (b *balance) sweep() {
	for s := range b.x {
		b.x[s] = (1-damping)*b.x[s] + damping*b.inflow(s)/b.exit[s] + safe.Floor
	}
	normalize(b.x)
}

func (b *balance) chooseReference(j *job.Job) (err error) {
	likeliest := max(slices.Index(b.x, chain.Largest(b.x)), 0)
	if b.reach != nil && b.x[b.reference]*staleReference > b.x[likeliest] {
		return nil
	}
	others := chain.Full(len(b.x))
	others[likeliest], b.reference = false, likeliest
	b.reach, err = meanTimes(j, b.chain, others, chain.Identity(len(b.x)))
	return err
}

// bound returns Σ |xQ|(s)·reach(s), and the part of that which is only an allowance for rounding.
func (b *balance) bound() (bound, rounding float64) {
	delta := b.chain.Delta() + b.in.Delta()
	imbalance := 0.0
	for s, x := range b.x {
		in, out := b.inflow(s), x*b.exit[s]
		imbalance += math.Abs(in-out) * b.reach[s]
		rounding += (2*delta*(in+out) + safe.Underflow) * b.reach[s]
	}
	// The chances sum to 1 only within the error of a sum, and the sums above have as much.
	rounding += summation(len(b.x))
	return (imbalance + rounding) * (1 + summation(len(b.x))), rounding
}
