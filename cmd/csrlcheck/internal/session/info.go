package session

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/report"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A summary collects facts for text and for JSON.
type summary struct {
	rows   [][]string
	object report.Object
}

func (s *summary) say(title, format string, args ...any) {
	s.rows = append(s.rows, []string{title, fmt.Sprintf(format, args...)})
}

func (s *summary) set(name string, value any) { s.object = append(s.object, report.Field(name, value)) }

// Info describes the model at each point of the sweep.
func (o *Output) Info(ctx context.Context, s *Session) error {
	for point := range s.points(ctx) {
		m, err := s.Model(ctx, point)
		if err != nil {
			return err
		}
		space, err := m.Space(s.Job(ctx))
		var refusal *mrm.TooLarge
		infinite := errors.As(err, &refusal) && refusal.Infinite
		if err != nil && !infinite {
			return err
		}
		var facts summary
		facts.set("model", m.Name)
		facts.set("format", m.Format)
		title := m.Name + ": " + m.Format
		if own := s.Own(point); len(own) > 0 {
			title += ", with " + own.String()
			facts.set("constants", report.Object(own))
		}
		if infinite {
			facts.infinite(m, refusal.Variable)
		} else if err := facts.finite(s.Job(ctx), m, space); err != nil {
			return err
		}
		if o.JSON {
			_, err = o.Out.Write(facts.object.Line())
		} else {
			_, err = fmt.Fprintln(o.Out, title)
			report.Columns(o.Out, facts.rows)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// infinite gives the facts that need no states.
func (s *summary) infinite(m *mrm.Model, growing string) {
	s.say("states", "infinite: %s grows without bound", growing)
	s.set("states", math.Inf(1))
	s.set("unbounded_variable", growing)
	s.declarations(m)
	s.say("labels", "%s", strings.Join(m.LabelNames(), ", "))
	if len(m.Rewards) > 0 {
		s.say("rewards", "%s", strings.Join(m.RewardNames(), ", "))
	}
	s.set("label_names", m.LabelNames())
	s.set("reward_names", m.RewardNames())
}

func (s *summary) finite(j *job.Job, m *mrm.Model, space *mrm.Space) error {
	s.graph(m, space)
	s.declarations(m)
	if err := s.labels(j, m, space); err != nil {
		return err
	}
	return s.rewards(j, m, space)
}

func (s *summary) graph(m *mrm.Model, space *mrm.Space) {
	pairs, slowest, fastest := 0, math.Inf(1), 0.0
	latest := make([]int32, space.Len()) // one more than the last source seen for each target
	for from := range int32(space.Len()) {
		exit := 0.0
		for e := space.Start[from]; e < space.Start[from+1]; e++ {
			if to := space.To[e]; latest[to] != from+1 {
				latest[to], pairs = from+1, pairs+1
			}
			if space.To[e] != from && (space.Event == nil || space.Event[e] == 0) {
				exit, slowest = exit+space.Rate[e], min(slowest, space.Rate[e])
			}
		}
		fastest = max(fastest, exit)
	}
	s.say("states", "%d, numbered from %d", space.Len(), m.Origin)
	s.set("states", space.Len())
	s.set("initial_states", len(space.Initial))
	// PRISM counts the pairs of states, and an explicit file its lines.
	transitions, parallel := len(space.To), len(space.To)-pairs
	if m.Source != nil {
		transitions = pairs
	}
	if parallel == 0 {
		s.say("transitions", "%d", transitions)
	} else {
		s.say("transitions", "%d (%d pairs of states, and %d more in parallel)", transitions, pairs, parallel)
	}
	s.set("transitions", transitions)
	s.set("parallel_transitions", parallel)
	bottom := len(space.Components().Bottom.Members())
	s.say("bottom components", "%d", bottom)
	s.set("bottom_components", bottom)
	if fastest > 0 {
		s.say("stiffness", "%.4g (largest exit rate %.6g over smallest rate %.6g)", fastest/slowest, fastest, slowest)
		s.set("stiffness", fastest/slowest)
		s.set("max_exit_rate", fastest)
	}
}

func (s *summary) declarations(m *mrm.Model) {
	if m.Layout != nil {
		var variables []string
		for _, v := range m.Layout.Variables {
			variables = append(variables, v.Name)
		}
		s.say("variables", "%s", strings.Join(variables, ", "))
		s.set("variables", variables)
	}
	var events report.Object
	for _, event := range m.Events {
		s.say("event "+event.Name, "%s", event.Delay)
		events = append(events, report.Field(event.Name, event.Delay.String()))
	}
	if events != nil {
		s.set("events", events)
	}
}

func (s *summary) labels(j *job.Job, m *mrm.Model, space *mrm.Space) error {
	var labels report.Object
	for _, label := range m.Labels {
		set, err := m.Where(j, space, label.Value)
		if err != nil {
			return err
		}
		count := len(set.Members())
		s.say("label "+label.Name, "%s", report.Count(count, "state"))
		labels = append(labels, report.Field(label.Name, count))
	}
	s.set("labels", labels)
	return nil
}

func (s *summary) rewards(j *job.Job, m *mrm.Model, space *mrm.Space) error {
	var rewards report.Object
	for i, name := range m.RewardNames() {
		r, err := m.Rewards[i].Compute(j, space)
		if err != nil {
			return err
		}
		rates, paying := space.With(r).DistinctRewards(), 0
		for e := range int32(len(space.To)) {
			if r.Pays(e) {
				paying++
			}
		}
		impulses := "no impulses"
		if m.Rewards[i].Ambiguous != nil {
			impulses = "impulses that are ambiguous between parallel transitions"
		} else if r.HasRandom() {
			impulses = "impulses, some random, on " + report.Count(paying, "transition")
		} else if paying > 0 {
			impulses = fmt.Sprintf("impulses up to %g on %s", chain.Largest(r.Impulse), report.Count(paying, "transition"))
		}
		s.say("reward "+name, "%s from %g to %g; %s", report.Count(len(rates), "rate"), rates[0], slices.Max(rates), impulses)
		rewards = append(rewards, report.Field(name, report.Object{
			report.Field("distinct_rates", len(rates)), report.Field("max_rate", slices.Max(rates)), report.Field("impulses", paying),
		}))
	}
	s.set("rewards", rewards)
	return nil
}
