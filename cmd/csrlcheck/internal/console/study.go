package console

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/study"
)

// A Search asks for the value of a constant.
type Search struct{ boundary, least, greatest string }

func (q *Search) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&q.boundary, "for", "", "find where the verdict changes in a `range`, as in rate=1e-6:10")
	flags.StringVar(&q.least, "minimize", "", "find where the query is least in a `range`")
	flags.StringVar(&q.greatest, "maximize", "", "find where the query is greatest in a `range`")
}

func (q *Search) Ask(ctx context.Context, o *Output, s *session.Session, properties []property.Property) error {
	search, err := q.read()
	if err != nil {
		return err
	}
	if o.Plot != "" && s.Constants.Without(search.Constant).Len() < 2 {
		return errors.New("--plot needs a sweep of another constant, such as --const T=0:10:100")
	}
	text := &report.Studies{Out: o.Out, Epsilon: s.Epsilon}
	run := func(k session.Sink) error { return s.Search(ctx, properties, search, k) }
	return o.ask(ctx, s, string(search.Goal), text.Write, run)
}

// read takes the one flag that was given. Each is named as its goal.
func (q *Search) read() (search session.Search, err error) {
	given := map[session.Goal]string{session.Boundary: q.boundary, session.Minimum: q.least, session.Maximum: q.greatest}
	maps.DeleteFunc(given, func(_ session.Goal, text string) bool { return text == "" })
	if len(given) != 1 {
		return search, errors.New("give one of --for, --minimize and --maximize, as in --for rate=1e-6:10")
	}
	for search.Goal = range given {
		if search.Range, err = parseRange(given[search.Goal]); err != nil {
			return search, fmt.Errorf("--%s: %w", search.Goal, err)
		}
	}
	return search, nil
}

func parseRange(text string) (r study.Range, err error) {
	name, ends, _ := strings.Cut(text, "=")
	from, to, isRange := strings.Cut(ends, ":")
	r.Constant = strings.TrimSpace(name)
	if !isRange || r.Constant == "" || strings.ContainsAny(to, ":,") {
		return r, fmt.Errorf("%q is not NAME=FROM:TO, for one constant and without a step", text)
	}
	if r.From, err = sweep.Number(from); err != nil {
		return r, err
	}
	r.To, err = sweep.Number(to)
	return r, err
}

// Sensitivity asks for the effects of constants.
type Sensitivity struct{ of []string }

func (q *Sensitivity) AddFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&q.of, "of", nil, "the `constants` to vary (default: every real one)")
}

func (q *Sensitivity) Ask(ctx context.Context, o *Output, s *session.Session, properties []property.Property) error {
	for i, name := range q.of {
		q.of[i] = strings.TrimSpace(name)
	}
	text := &report.Studies{Out: o.Out, Epsilon: s.Epsilon}
	return o.ask(ctx, s, "of", text.Write, func(k session.Sink) error { return s.Sensitivity(ctx, properties, q.of, k) })
}
