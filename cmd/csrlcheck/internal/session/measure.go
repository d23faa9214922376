package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/property"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/sweep"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A Measure is a request for a distribution or, if Moments is set, for moments.
type Measure struct {
	Moments             bool
	time, work          string
	at, quantile        string
	order               int
	average, normalized bool
	tail, atoms         bool
	// Points is about how many points a curve gets if none are given. Brief
	// then adds its atoms unasked, if they are few.
	Points int
	Brief  bool
}

// AddFlags declares the measure's own flags.
func (m *Measure) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&m.time, "time", "", "the reward earned by these `times`, as in 1,720 or 0:10:100")
	flags.StringVar(&m.work, "work", "",
		"the time to earn these `amounts`, or a random one such as 'exponential(0.25)'")
	flags.BoolVar(&m.average, "average", false, "divide the reward by the time")
	flags.BoolVar(&m.normalized, "normalized", false, "divide the reward by the time and by the largest reward rate")
	if m.Moments {
		flags.IntVar(&m.order, "order", 2, "the highest order")
		return
	}
	flags.StringVar(&m.at, "at", "", "the `points` x for Pr{... <= x} (default: the whole curve)")
	flags.StringVar(&m.quantile, "quantile", "", "the `probabilities` whose quantiles are wanted")
	flags.BoolVar(&m.tail, "tail", false, "give Pr{... > x} instead, without cancellation")
	flags.BoolVar(&m.atoms, "atoms", false, "list the values that the reward takes with positive probability")
}

// Keys names all keys that the measure's records may have.
func (m *Measure) Keys() (keys []string) {
	for _, key := range []struct {
		name string
		used bool
	}{
		{"time", m.work == ""}, {"work", m.work != ""}, {"at", m.curve()}, {"quantile", m.quantile != ""}, {"atom", m.atoms},
		{"order", m.Moments}, {"tail", m.tail}, {"average", m.average}, {"normalized", m.normalized},
	} {
		if key.used {
			keys = append(keys, key.name)
		}
	}
	return keys
}

func (m *Measure) curve() bool { return !m.Moments && (m.at != "" || m.quantile == "" && !m.atoms) }

func numbers(flag, text string) ([]float64, error) {
	if text == "" {
		return nil, nil
	}
	list, err := sweep.Numbers(text)
	if err != nil {
		return nil, fmt.Errorf("--%s: %w", flag, err)
	}
	return list, nil
}

// quantities returns what is measured, and the key that names each.
func (s *Session) quantities(m *Measure, point sweep.Point) (list []checker.Quantity, keys sweep.Point, err error) {
	if (m.time == "") == (m.work == "") {
		return nil, nil, errors.New(
			"give either --time, for the reward earned by then, or --work, for the time to earn that much")
	}
	times, err := numbers("time", m.time)
	if err != nil {
		return nil, nil, err
	}
	base := checker.Quantity{Average: m.average, Normalized: m.normalized}
	for _, base.Time = range times {
		list, keys = append(list, base), append(keys, report.Field("time", base.Time))
	}
	if strings.Contains(m.work, "(") {
		work, err := s.randomWork(m.work, point)
		base.Work = (*numeric.Distribution)(&work)
		return []checker.Quantity{base}, sweep.Point{report.Field("work", work.String())}, err
	}
	amounts, err := numbers("work", m.work)
	for _, amount := range amounts {
		if amount < 0 {
			return nil, nil, fmt.Errorf("the amount of work is %v; it cannot be negative", amount)
		}
		base.Work = &numeric.Distribution{Name: distribution.Dirac, A: amount}
		list, keys = append(list, base), append(keys, report.Field("work", amount))
	}
	return list, keys, err
}

func (s *Session) randomWork(text string, point sweep.Point) (distribution.Named, error) {
	e, err := parser.Formula(text)
	if err == nil {
		e, err = property.NewScope(new(parser.File)).Bind(e, s.Loaded(), point)
	}
	if err != nil {
		return distribution.Named{}, fmt.Errorf("--work takes numbers, or dirac, exponential, erlang, uniform or weibull: %w", err)
	}
	draw, constant, err := property.Constants(s.Loaded()).Distribution(e, "the amount of work")
	if err != nil {
		return distribution.Named{}, err
	} else if !constant {
		return distribution.Named{}, errors.New("--work must be constant")
	}
	var env expr.Env
	return draw(&env), env.Fault
}

// Measure passes on the records of each point of the sweep. If the context ends, they hold the best intervals known.
func (s *Session) Measure(ctx context.Context, m *Measure, emit func([]report.Record) error) error {
	for point := range s.points(ctx) {
		records, err := s.measure(ctx, m, point)
		if err == nil || len(records) > 0 {
			err = cmp.Or(emit(records), err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A part is one kind of number for every quantity.
type part struct {
	key    string
	labels []any
	table  [][][]checker.Result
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
	parts, failure := s.parts(ctx, m, c, quantities)
	if failure != nil && !stopped(ctx, failure) {
		return nil, failure
	}
	base := report.Record{Noun: m.noun(), Constants: point, Origin: s.Loaded().Origin}
	var records []report.Record
	for i, quantity := range quantities {
		add := func(p part, row int) {
			for k, label := range p.labels {
				if row >= len(p.table) || k >= len(p.table[row]) || len(p.table[row][k]) == 0 {
					continue // the work was stopped before this
				}
				base.Keys, base.Results = sweep.Point{keys[i], report.Field(p.key, label)}, p.table[row][k]
				for _, flag := range m.Keys() {
					if flag == "tail" && p.key == "at" || flag == "average" || flag == "normalized" {
						base.Keys = append(base.Keys, report.Field(flag, true))
					}
				}
				records = append(records, base)
			}
		}
		for _, p := range parts {
			add(p, i)
		}
		if failure == nil && (m.atoms || m.Brief && m.curve() && m.at == "") {
			atoms, err := atomsOf(ctx, c, quantity, m.atoms)
			if err != nil && m.atoms {
				failure = err
			} else if err == nil {
				add(atoms, 0)
			}
		}
	}
	for i := range records {
		records[i].Seconds = time.Since(began).Seconds() / float64(len(records))
	}
	return records, failure
}

func (m *Measure) noun() string {
	switch {
	case m.work != "":
		return "completion time"
	case m.normalized:
		return "normalized reward"
	case m.average:
		return "average reward"
	}
	return "reward"
}

func atomsOf(ctx context.Context, c *checker.Checker, q checker.Quantity, all bool) (part, error) {
	const few = 8
	points, err := c.Atoms(ctx, q)
	if err != nil || !all && len(points) > few {
		return part{}, err
	}
	table, err := c.Distribution(ctx, []checker.Quantity{q}, checker.Exactly, points)
	return part{"atom", boxed(points), table}, err
}

func (s *Session) parts(
	ctx context.Context, m *Measure, c *checker.Checker, quantities []checker.Quantity,
) (parts []part, err error) {
	if m.Moments {
		p := part{key: "order"}
		p.table, err = c.Moments(ctx, quantities, m.order)
		for k := 1; p.table != nil && k <= m.order; k++ {
			p.labels = append(p.labels, k)
		}
		return []part{p}, err
	}
	points, err := numbers("at", m.at)
	if err != nil {
		return nil, err
	}
	levels, err := numbers("quantile", m.quantile)
	if err != nil {
		return nil, err
	}
	if m.curve() {
		if points == nil {
			if points, err = wholeCurve(ctx, s.scout(m), quantities, m.Points); err != nil {
				return nil, err
			}
		}
		relation := checker.AtMost
		if m.tail {
			relation = checker.Above
		}
		table, err := c.Distribution(ctx, quantities, relation, points)
		parts = append(parts, part{"at", boxed(points), table})
		if err != nil {
			return parts, err
		}
	}
	if levels != nil {
		table, err := c.Quantiles(ctx, quantities, levels)
		return append(parts, part{"quantile", boxed(levels), table}), err
	}
	return parts, nil
}
