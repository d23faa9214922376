package session

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A Measure asks for the distribution or the moments of the accumulated reward, or of the completion time.
type Measure struct {
	// Times asks for the reward earned by then. Work asks instead for the time to earn some amounts,
	// and RandomWork for that to earn a random one, such as "exponential(0.25)".
	Times, Work []float64
	RandomWork  string
	// Average divides the reward by the time, and Normalized also by the largest reward rate.
	Average, Normalized bool

	// Moments asks for the moments up to Order. The fields after these are for a distribution.
	Moments bool
	Order   int

	// At has the points x for Pr{... <= x} or, with Tail, for Pr{... > x}. Quantiles has probabilities.
	At, Quantiles []float64
	Tail, Atoms   bool
	// Without At, Quantiles or Atoms, the whole curve is given at about so many Points.
	// FewAtoms then adds its atoms, if they are few.
	Points   int
	FewAtoms bool
	// Jumps adds the records that a figure needs to draw atoms as jumps.
	Jumps bool
}

// Keys names all keys that the measure's records may have.
func (m *Measure) Keys() (keys []string) {
	for _, key := range []struct {
		name string
		used bool
	}{
		{"time", !m.ofWork()}, {"work", m.ofWork()}, {"at", m.curve()}, {"quantile", m.Quantiles != nil}, {"atom", m.Atoms},
		{"order", m.Moments}, {"tail", m.Tail}, {"average", m.Average}, {"normalized", m.Normalized},
	} {
		if key.used {
			keys = append(keys, key.name)
		}
	}
	return keys
}

// curve reports whether the distribution function is wanted, as it is if nothing else is.
func (m *Measure) curve() bool { return !m.Moments && (m.At != nil || m.Quantiles == nil && !m.Atoms) }

// ofWork reports whether the measure is of the completion time.
func (m *Measure) ofWork() bool { return m.Work != nil || m.RandomWork != "" }

// quantities returns what is measured, and the key that names each.
func (s *Session) quantities(m *Measure, point sweep.Point) (list []checker.Quantity, keys sweep.Point, err error) {
	if (m.Times != nil) == m.ofWork() {
		return nil, nil, errors.New(
			"give either Measure.Times, for the reward earned by then, or Measure.Work, for the time to earn that much")
	}
	base := checker.Quantity{Average: m.Average, Normalized: m.Normalized}
	for _, base.Time = range m.Times {
		list, keys = append(list, base), append(keys, report.Field("time", base.Time))
	}
	if m.RandomWork != "" {
		work, err := s.randomWork(m.RandomWork, point)
		base.Work = (*numeric.Distribution)(&work)
		return []checker.Quantity{base}, sweep.Point{report.Field("work", work.String())}, err
	}
	for _, amount := range m.Work {
		if amount < 0 {
			return nil, nil, fmt.Errorf("the amount of work is %v; it cannot be negative", amount)
		}
		base.Work = &numeric.Distribution{Name: distribution.Dirac, A: amount}
		list, keys = append(list, base), append(keys, report.Field("work", amount))
	}
	return list, keys, nil
}

func (s *Session) randomWork(text string, point sweep.Point) (distribution.Named, error) {
	e, err := parser.Formula(text)
	if err == nil {
		e, err = property.NewScope(new(parser.File)).Bind(e, s.Loaded(), point)
	}
	if err != nil {
		return distribution.Named{}, fmt.Errorf("Measure.RandomWork takes numbers, or %s: %w", distribution.Families, err)
	}
	draw, constant, err := property.Constants(s.Loaded()).Distribution(e, "the amount of work")
	if err != nil {
		return distribution.Named{}, err
	} else if !constant {
		return distribution.Named{}, errors.New("Measure.RandomWork must be constant")
	}
	var env expr.Env
	return draw(&env), env.Fault
}

// Measure writes the records of each point of the sweep. If the context ends, they hold the best intervals known.
func (s *Session) Measure(ctx context.Context, m *Measure, sink Sink) error {
	return s.eachPoint(ctx, sink, func(point sweep.Point) ([]report.Record, error) {
		records, err := s.measure(ctx, m, point)
		if m.Jumps {
			records = append(records, s.jumpRecords(ctx, m, records)...)
		}
		return records, err
	})
}

// A series is one kind of number for every quantity: values of the distribution function, quantiles, atoms or moments.
type series struct {
	// key names the kind, and labels has its value for each number.
	key    string
	labels []any
	// table is indexed by quantity, label and reported state.
	table [][][]checker.Result
}

func boxed[T any](list []T) (boxes []any) {
	for _, x := range list {
		boxes = append(boxes, x)
	}
	return boxes
}

func (s *Session) measure(ctx context.Context, m *Measure, point sweep.Point) ([]report.Record, error) {
	c, err := s.Checker(ctx, point)
	if err != nil {
		return nil, err
	}
	quantities, keys, err := s.quantities(m, point)
	if err != nil {
		return nil, err
	}
	began := time.Now()
	all, failure := s.allSeries(ctx, m, c, quantities)
	if failure != nil && !Stopped(ctx, failure) {
		return nil, failure
	}
	base := report.Record{Noun: m.noun(), Constants: point, Origin: s.Loaded().Origin}
	var records []report.Record
	for i, quantity := range quantities {
		add := func(p series, row int) {
			for k, label := range p.labels {
				if row >= len(p.table) || k >= len(p.table[row]) || len(p.table[row][k]) == 0 {
					continue // the work was stopped before this
				}
				base.Keys, base.Results = sweep.Point{keys[i], report.Field(p.key, label)}, p.table[row][k]
				for _, key := range m.Keys() {
					if key == "tail" && p.key == "at" || key == "average" || key == "normalized" {
						base.Keys = append(base.Keys, report.Field(key, true))
					}
				}
				records = append(records, base)
			}
		}
		for _, p := range all {
			add(p, i)
		}
		if failure == nil && (m.Atoms || m.FewAtoms && m.curve() && m.At == nil) {
			atoms, err := atomsOf(ctx, c, quantity, m.Atoms)
			if err != nil && m.Atoms {
				failure = err
			} else if err == nil {
				add(atoms, 0)
			}
		}
	}
	return shareTime(records, began), failure
}

func (m *Measure) noun() string {
	switch {
	case m.ofWork():
		return "completion time"
	case m.Normalized:
		return "normalized reward"
	case m.Average:
		return "average reward"
	}
	return "reward"
}

// atomsOf returns the atoms of a distribution with their probabilities. Unless all are wanted, it returns none of many.
func atomsOf(ctx context.Context, c *checker.Checker, q checker.Quantity, all bool) (series, error) {
	const few = 8
	points, err := c.Atoms(ctx, q)
	if err != nil || !all && len(points) > few {
		return series{}, err
	}
	table, err := c.Distribution(ctx, []checker.Quantity{q}, checker.Exactly, points)
	return series{"atom", boxed(points), table}, err
}

func (s *Session) allSeries(
	ctx context.Context, m *Measure, c *checker.Checker, quantities []checker.Quantity,
) (all []series, err error) {
	if m.Moments {
		p := series{key: "order"}
		p.table, err = c.Moments(ctx, quantities, m.Order)
		for k := 1; p.table != nil && k <= m.Order; k++ {
			p.labels = append(p.labels, k)
		}
		return []series{p}, err
	}
	points := m.At
	if m.curve() {
		if points == nil {
			points, err = s.sampledCurve(ctx, quantities, m.Points)
		}
		if points == nil && err == nil {
			points, err = wholeCurve(ctx, s.rangeFinder(m), quantities, m.Points)
		}
		if err != nil {
			return nil, err
		}
		relation := checker.AtMost
		if m.Tail {
			relation = checker.Above
		}
		table, err := c.Distribution(ctx, quantities, relation, points)
		all = append(all, series{"at", boxed(points), table})
		if err != nil {
			return all, err
		}
	}
	if m.Quantiles != nil {
		table, err := c.Quantiles(ctx, quantities, m.Quantiles)
		return append(all, series{"quantile", boxed(m.Quantiles), table}), err
	}
	return all, nil
}
