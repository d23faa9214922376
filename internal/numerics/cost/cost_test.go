package cost

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// offer is a candidate whose result is its name, and which notes in ran that it was run.
func offer(name string, plan Plan[string], failure error, ran *[]string) Candidate[string] {
	plan.Run = func() (string, error) {
		*ran = append(*ran, name)
		return name, failure
	}
	return Candidate[string]{name, func(float64) (*Plan[string], error) { return &plan, nil }}
}

func TestWhichPlanRuns(t *testing.T) {
	type plan = Plan[string]
	for name, c := range map[string]struct {
		a, b    plan
		failure error // of a
		want    []string
	}{
		"the quicker":                  {plan{Seconds: 3}, plan{Seconds: 2}, nil, []string{"b"}},
		"the first that is quick":      {plan{Seconds: Quick}, plan{Seconds: Quick / 9}, nil, []string{"a"}},
		"the one that fits in memory":  {plan{Seconds: 1, Bytes: 2e9}, plan{Seconds: 500}, nil, []string{"b"}},
		"the one that meets the error": {plan{Seconds: 1, Floor: 1e-6}, plan{Seconds: Soon - 1}, nil, []string{"b"}},
		"but not at any price":         {plan{Seconds: 1, Floor: 1e-6}, plan{Seconds: Soon + 1}, nil, []string{"a"}},
		"the next, after a slow one":   {plan{Seconds: 1}, plan{Seconds: 2}, ErrSlow, []string{"a", "b"}},
	} {
		var ran []string
		choice := Choice[string]{
			Job: &job.Job{Context: t.Context(), MaxMemory: 1e9}, Epsilon: 1e-6,
			Candidates: []Candidate[string]{offer("a", c.a, c.failure, &ran), offer("b", c.b, nil, &ran)},
		}
		if got, err := choice.Solve(); err != nil || !slices.Equal(ran, c.want) || got != ran[len(ran)-1] {
			t.Errorf("%s: ran %v and got %q, %v; want %v", name, ran, got, err, c.want)
		}
	}
}

func TestTheAccountNamesEveryCandidate(t *testing.T) {
	var ran, log []string
	choice := Choice[string]{
		Job:     &job.Job{Context: t.Context(), Log: func(line string) { log = append(log, line) }},
		Subject: "the task",
		Candidates: []Candidate[string]{
			{"unfit", func(float64) (*Plan[string], error) { return nil, Unsuitable("it is raining") }},
			offer("slow", Plan[string]{Seconds: 30}, nil, &ran), offer("quick", Plan[string]{Seconds: 2}, ErrUnable, &ran),
		},
	}
	if _, err := choice.Solve(); err != nil {
		t.Fatal(err)
	}
	want := "the task: running quick unfit no, since it is raining slow 30 s quick 2 s " +
		"the task: leaving quick, as it cannot finish the task: running slow unfit no, since it is raining slow 30 s"
	if got := strings.Join(strings.Fields(strings.Join(log, " ")), " "); got != want {
		t.Errorf("got %q", got)
	}
	if _, err := choice.Solve(); !errors.Is(err, ErrNoPlan) || choice.Obstacles["unfit"] == nil {
		t.Errorf("with every plan used up: got %v and %v", err, choice.Obstacles)
	}
}
