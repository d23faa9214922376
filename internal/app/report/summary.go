package report

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A Summary holds the facts about a model, for text and for JSON.
type Summary struct {
	title  string
	rows   [][]string
	object Object
}

func (s *Summary) say(title, format string, args ...any) {
	s.rows = append(s.rows, []string{title, fmt.Sprintf(format, args...)})
}

func (s *Summary) set(name string, value any) { s.object = append(s.object, Field(name, value)) }

// Summarize describes a model that was built with some constants. It builds the states, unless they are infinite.
func Summarize(j *job.Job, m *mrm.Model, constants sweep.Point) (*Summary, error) {
	s := &Summary{title: m.Name + ": " + m.Format}
	s.set("model", m.Name)
	s.set("format", m.Format)
	if len(constants) > 0 {
		s.title += ", with " + constants.String()
		s.set("constants", Object(constants))
	}
	space, err := m.Space(j)
	if refusal := new(mrm.TooLarge); errors.As(err, &refusal) && refusal.Infinite {
		s.infinite(m, refusal.Variable)
		return s, nil
	} else if err != nil {
		return nil, err
	}
	return s, s.finite(j, m, space)
}

// WriteText writes a title and a line for each fact.
func (s *Summary) WriteText(out io.Writer) error {
	_, err := fmt.Fprintln(out, s.title)
	Columns(out, s.rows)
	return err
}

// WriteJSON writes one line.
func (s *Summary) WriteJSON(out io.Writer) error {
	_, err := out.Write(s.object.Line())
	return err
}

// infinite gives the facts that need no states.
func (s *Summary) infinite(m *mrm.Model, growing string) {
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

func (s *Summary) finite(j *job.Job, m *mrm.Model, space *mrm.Space) error {
	s.graph(m, space)
	s.declarations(m)
	if err := s.labels(j, m, space); err != nil {
		return err
	}
	return s.rewards(j, m, space)
}

func (s *Summary) graph(m *mrm.Model, space *mrm.Space) {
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

func (s *Summary) declarations(m *mrm.Model) {
	if m.Layout != nil {
		var variables []string
		for _, v := range m.Layout.Variables {
			variables = append(variables, v.Name)
		}
		s.say("variables", "%s", strings.Join(variables, ", "))
		s.set("variables", variables)
	}
	var events Object
	for _, event := range m.Events {
		s.say("event "+event.Name, "%s", event.Delay)
		events = append(events, Field(event.Name, event.Delay.String()))
	}
	if events != nil {
		s.set("events", events)
	}
}

func (s *Summary) labels(j *job.Job, m *mrm.Model, space *mrm.Space) error {
	var labels Object
	for _, label := range m.Labels {
		set, err := m.Where(j, space, label.Value)
		if err != nil {
			return err
		}
		count := len(set.Members())
		s.say("label "+label.Name, "%s", Count(count, "state"))
		labels = append(labels, Field(label.Name, count))
	}
	s.set("labels", labels)
	return nil
}

func (s *Summary) rewards(j *job.Job, m *mrm.Model, space *mrm.Space) error {
	var rewards Object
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
			impulses = "impulses, some random, on " + Count(paying, "transition")
		} else if paying > 0 {
			impulses = fmt.Sprintf("impulses up to %g on %s", chain.Largest(r.Impulse), Count(paying, "transition"))
		}
		s.say("reward "+name, "%s from %g to %g; %s", Count(len(rates), "rate"), rates[0], slices.Max(rates), impulses)
		rewards = append(rewards, Field(name, Object{
			Field("distinct_rates", len(rates)), Field("max_rate", slices.Max(rates)), Field("impulses", paying),
		}))
	}
	s.set("rewards", rewards)
	return nil
}
