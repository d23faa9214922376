package linear

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
)

// deepest is the greatest reduction that one run of BiCGSTAB has the digits for.
const deepest = 1e-12

// refine is iterative refinement. It corrects x until judge, which takes every row's residual
// through the solver, returns at most 1, or until that scaled residual has stopped falling.
func (v *solver) refine(x *iterate, judge func() scaledResidual) error {
	const (
		patience = 4 // rounds in a row that may fail to halve the scaled residual
		// BiCGSTAB watches the 2-norm of the preconditioned residual, while the bounds need the maximum norm of the true
		// one. So it is asked for more than is needed, and for at least a reduction that shows in both.
		spare, shallowest = 0.2, 0.1
		// The two norms also fall at different paces, so a check after so much may find that the rest is not needed.
		unchecked = 1e-7
		// The first round goes at least so far, since the rows that are furthest from a way out see nothing of less.
		opening = 1e-3
		// young is the reduction up to which a run of BiCGSTAB is continued.
		young = 1e-5
	)
	first, best, failures, least := 0.0, math.Inf(1), 0, shallowest
	for round := 0; ; round++ {
		now := judge()
		v.spent += cost.ResidualEntry * v.system.transitions
		if v.spent > cost.Quick {
			v.system.job.Logf("linear system: the error is %.2g times what is allowed", now.total)
		}
		if !(now.total > 1) || now.floor > 1 && now.total < 2*now.floor {
			return nil
		}
		if now.total < best/2 {
			best, failures = now.total, 0
		} else if !v.replaced {
			failures++
			least *= least // the two norms are further apart than was thought
		}
		if round == 0 {
			first = now.total
		}
		// An iterate so large that its rounding alone exceeds the first residual has no digits left to gain.
		if failures > patience || now.floor > first {
			return nil
		}
		// A restart forgets what BiCGSTAB has learnt about the slow modes, but the residual that it updates
		// drifts from the true one. So a run goes on only while it is young, and the true residual follows.
		if round == 0 || v.exhausted || failures > 1 || v.norm < young*v.initial {
			if failures > 0 && x.low == nil {
				x.low = huge.Make[float64](len(x.high))
			}
			v.restart()
		}
		reduction := min(max(spare/now.total, unchecked), least)
		if round == 0 {
			reduction = min(reduction, opening)
		}
		if err := v.correct(x, reduction); err != nil {
			return err
		}
	}
}

// correct takes steps until the preconditioned residual has shrunk by the given factor, or BiCGSTAB is exhausted.
func (v *solver) correct(x *iterate, reduction float64) error {
	const (
		// It waits so many steps, and half as many again as it took so far, for a better residual.
		patience = 200
		// After a deep reduction, a pause more likely means that rounding has been reached, and it waits only briefly.
		deep, briefly = 1e-6, 5
		// BiCGSTAB can diverge after it has come far, so each such gain is added to x at once.
		worthKeeping = 1e-3
	)
	first := v.norm
	aim := max(first*reduction, deepest*v.initial)
	best, bestAt, kept := first, 0, first
	for step := 1; v.norm > aim && !v.exhausted; step++ {
		v.spent += 2 * v.applySeconds()
		wait := patience
		if best < deep*v.initial {
			wait = briefly
		}
		v.exhausted = !v.step(v.apply) || step > bestAt+bestAt/2+wait
		if v.norm < best {
			v.gained += math.Log(best / max(v.norm, aim))
			best, bestAt = v.norm, step
		}
		due := v.reviewIsDue() && v.norm > aim
		// A review may replace the preconditioner, without which the correction means nothing.
		if v.norm < worthKeeping*kept || due && v.norm < kept {
			kept = v.norm
			v.moveTo(x)
		}
		done := math.Log(best/first) / math.Log(aim/first)
		if err := v.system.job.Step(solving, min(done, 1)); err != nil {
			return err
		}
		if due {
			if err := v.review(math.Log(best / aim)); err != nil {
				return err
			}
		}
	}
	if v.norm < kept {
		v.moveTo(x)
	}
	v.exhausted = v.exhausted || !(v.norm > deepest*v.initial)
	return nil
}
