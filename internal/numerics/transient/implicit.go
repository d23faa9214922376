package transient

import (
	"errors"

	"github.com/csrlcheck/csrlcheck/internal/arith/safe"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/implicit"
)

// implicitSteps is the method whose work hardly depends on the horizon.
type implicitSteps struct {
	*handover
	// The symbolic factorization goes on when the pass has spent resumeAt.
	ordering *implicit.Ordering
	resumeAt float64
	// generator is set once that has succeeded.
	generator *implicit.Generator
	predicted float64
}

func (s *implicitSteps) plan(toBeat float64) (*cost.Plan[table], error) {
	switch {
	case s.tolerance < safe.AbsoluteFloor*s.most:
		return nil, cost.Unsuitable("their accuracy is absolute")
	case s.longest > implicit.MaxStiffness:
		return nil, cost.Unsuitable("the model is too stiff")
	case s.generator == nil && !s.factorSymbolically(toBeat):
		return nil, cost.Unsuitable("their factors would be too large")
	}
	return &cost.Plan[table]{Seconds: s.predicted, Bytes: s.generator.Bytes(len(s.Focus), len(s.times)), Run: s.run}, nil
}

// factorSymbolically reports whether it has found factors that promise to beat the given time.
// The effort is limited by what the pass has spent, as that may yet settle.
func (s *implicitSteps) factorSymbolically(toBeat float64) bool {
	const factorizations = 128 // in a typical run, counting the ordering and the solves as such
	allowed := min(s.spent, toBeat/factorizations)
	if s.spent < s.resumeAt || cost.OrderingEntry*float64(len(s.To)) > allowed {
		return false
	}
	if s.ordering == nil {
		s.ordering = implicit.NewOrdering(implicit.Graph{Start: s.Start, To: s.To})
	}
	s.resumeAt = 2 * s.spent
	layout := s.ordering.Layout(s.job, allowed)
	if layout == nil {
		return false
	}
	s.generator = &implicit.Generator{Layout: layout, Levels: 1, Rate: s.Rate, Delta: s.delta}
	s.predicted = s.generator.Seconds(s.horizon)
	return true
}

func (s *implicitSteps) run() (table, error) {
	const (
		patience = 4
		// More digits are cheap here, and often save the checker a second try.
		spareDigits   = 1e-3
		roundingShare = 1.0 / 32
	)
	p := &implicit.Exponential{
		System: s.generator, Start: s.Value, Times: s.times, Integral: s.cumulative,
		Truncation: max(s.tolerance*spareDigits, safe.AbsoluteFloor*s.most), Rounding: s.tolerance * roundingShare,
		Seconds:  patience * s.predicted,
		Progress: func(share float64) error { return s.job.Step(transientTask, share) },
	}
	for _, state := range s.Focus {
		p.Watch = append(p.Watch, int(state))
	}
	found, err := implicit.Evolve(s.job, p)
	if errors.Is(err, cost.ErrSlow) {
		s.predicted *= patience * patience
		return nil, cost.ErrRevised
	} else if err != nil {
		return nil, err
	}
	results := make([][]interval.Interval, len(found))
	for k, r := range found {
		results[k] = s.enclose(k, r.Values, r.Error)
	}
	return results, nil
}
