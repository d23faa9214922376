package console

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// A Measure asks for a distribution or for moments.
type Measure struct {
	session.Measure
	time, work, at, quantile string
}

// Moments returns the question for moments. The zero Measure is that for a distribution.
func Moments() *Measure { return &Measure{Measure: session.Measure{Moments: true}} }

func (m *Measure) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&m.time, "time", "", "the reward earned by these `times`, as in 1,720 or 0:10:100")
	flags.StringVar(&m.work, "work", "",
		"the time to earn these `amounts`, or a random one such as 'exponential(0.25)'")
	flags.BoolVar(&m.Average, "average", false, "divide the reward by the time")
	flags.BoolVar(&m.Normalized, "normalized", false, "divide the reward by the time and by the largest reward rate")
	if m.Moments {
		flags.IntVar(&m.Order, "order", 2, "the highest order")
		return
	}
	flags.StringVar(&m.at, "at", "", "the `points` x for Pr{... <= x} (default: the whole curve)")
	flags.StringVar(&m.quantile, "quantile", "", "the `probabilities` whose quantiles are wanted")
	flags.BoolVar(&m.Tail, "tail", false, "give Pr{... > x} instead, without cancellation")
	flags.BoolVar(&m.Atoms, "atoms", false, "list the values that the reward takes with positive probability")
}

// The points of a whole curve: enough for a smooth line, or few enough for a screen.
const curvePoints, tablePoints = 100, 30

func (m *Measure) Ask(ctx context.Context, o *Output, s *session.Session, _ []property.Property) error {
	if strings.Contains(m.work, "(") {
		m.RandomWork, m.work = m.work, ""
	}
	err := cmp.Or(readNumbers(&m.Times, "time", m.time), readNumbers(&m.Work, "work", m.work),
		readNumbers(&m.At, "at", m.at), readNumbers(&m.Quantiles, "quantile", m.quantile))
	if err != nil {
		return err
	}
	k, err := o.newSink(ctx, s, m.Keys(), func(records []report.Record) error {
		if len(records) == 0 {
			fmt.Fprintln(o.Out, "The reward has no atoms.")
		}
		return report.Measures(o.Out, records, s.Epsilon)
	})
	if err != nil {
		return err
	}
	text := !o.JSON && !o.CSV
	m.Points, m.FewAtoms, m.Jumps = curvePoints, text, o.Plot != ""
	if text && o.Plot == "" {
		m.Points = tablePoints
	}
	chart := text && o.Terminal && !m.Moments
	k.keep = k.keep || chart
	if err := s.Measure(ctx, &m.Measure, k); err != nil {
		return err
	}
	if chart {
		if figure, err := plot.New(k.kept); err == nil {
			figure.Chart(o.Out)
		}
	}
	return k.draw()
}

// Occupancy asks for the probabilities of the states.
type Occupancy struct{ time, by string }

func (q *Occupancy) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&q.time, "time", "inf", "the `times`, as in 0.5,inf or 0:10:100; inf is the long run")
	flags.StringVar(&q.by, "by", "", "give the chance of each value of this `variable`, formula or label")
}

func (q *Occupancy) Ask(ctx context.Context, o *Output, s *session.Session, _ []property.Property) error {
	times := []float64{math.Inf(1)}
	if err := readNumbers(&times, "time", q.time); err != nil {
		return err
	}
	text := func(records []report.Record) error { return report.Occupancies(o.Out, records, s.Epsilon) }
	return o.ask(ctx, s, "time", text, func(k session.Sink) error { return s.Occupancy(ctx, times, q.by, k) })
}

// readNumbers sets a list from the text of a flag, unless that is empty.
func readNumbers(list *[]float64, flag, text string) (err error) {
	if text == "" {
		return nil
	}
	if *list, err = sweep.Numbers(text); err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}
