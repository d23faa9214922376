package jani

import (
	"context"
	_ "embed"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/models"
)

// The pump fails once, at the rate 2, and costs 3 for each unit of time until
// then. One failure in four is bad, and costs 8 more.
//
//go:embed testdata/pump.jani
var pump string

const firstQuery = `{"op": "Pmin", "exp": {"op": "F", "exp": "failed"}}`

// answer checks the first property.
func answer(ctx context.Context, text string) (checker.Result, error) {
	return answerWith(ctx, text, nil)
}

func answerWith(ctx context.Context, text string, constants map[string]any) (checker.Result, error) {
	file, err := Parse("m.jani", text)
	if err != nil {
		return checker.Result{}, err
	}
	m, err := file.Compile(constants)
	if err != nil {
		return checker.Result{}, err
	}
	if err := file.Properties[0].Err; err != nil {
		return checker.Result{}, err
	}
	results, err := checker.Check(ctx, (*models.Model)(mrm.Wrap(m)), file.Properties[0].Formula,
		checker.Settings{Epsilon: 1e-10})
	if err != nil {
		return checker.Result{}, err
	}
	return results[0], nil
}

// The expected values are closed forms for a single jump.
var queries = map[string]float64{
	`{"op": "Pmax", "exp": {"op": "U", "left": true, "right": "badly"}}`:                                   0.25,
	`{"op": "Pmax", "exp": {"op": "G", "exp": {"op": "¬", "exp": "failed"}, "time-bounds": {"upper": 1}}}`: math.Exp(-2),
	`{"op": "Pmax", "exp": {"op": "R", "left": "failed", "right": {"op": "¬", "exp": "badly"}}}`:           0.75,
	`{"op": "Pmax", "exp": {"op": "F", "exp": {"op": "deadlock"}, "reward-bounds":
		[{"exp": "cost", "accumulate": ["time", "steps"], "bounds": {"upper": 3}}]}}`: -0.75 * math.Expm1(-2),
	`{"op": "Pmax", "exp": {"op": "F", "exp": "failed", "reward-bounds":
		[{"exp": "cost", "accumulate": ["time"], "bounds": {"upper": 3}}]}}`: -math.Expm1(-2),

	`{"op": "Pmax", "exp": {"op": "F", "exp": "failed", "reward-bounds":
		[{"exp": "cost", "accumulate": ["time"], "bounds": {"upper": 6}},
		{"exp": "cost", "accumulate": ["steps"], "bounds": {"upper": 7}}]}}`: -0.75 * math.Expm1(-4),

	`{"op": "Emin", "exp": "cost", "accumulate": ["steps", "time"], "reach": "failed"}`: 3.5,
	`{"op": "Emin", "exp": "cost", "accumulate": ["time"], "reach": "failed"}`:          1.5,
	`{"op": "Emin", "exp": "cost", "accumulate": ["steps"]}`:                            2,
	`{"op": "Emin", "exp": 1, "accumulate": ["time"], "reach": "failed"}`:               0.5,
	`{"op": "Emin", "exp": 1, "accumulate": ["steps"], "time-instant": 1}`:              -math.Expm1(-2),
	`{"op": "Emin", "exp": "cost", "time-instant": 1}`:                                  3 * math.Exp(-2),
	`{"op": "Smin", "exp": "badly"}`:                                                    0.25,
	`{"op": "Smin", "exp": {"op": "ite", "if": "badly", "then": 4, "else": 8}}`:         7,
	`{"op": "filter", "fun": "count", "states": true, "values": "failed"}`:              2,

	// A reward for steps reads the state after the step.
	`{"op": "Emin", "exp": {"op": "ite", "if": "badly", "then": 4, "else": 0}, "accumulate": ["steps"]}`:      1,
	`{"op": "Emin", "exp": {"op": "ite", "if": "badly", "then": "cost", "else": 4}, "accumulate": ["steps"]}`: 5,
	`{"op": "Emin", "exp": {"op": "+", "left": "cost", "right": 1}, "accumulate": ["steps", "time"]}`:         math.Inf(1),
	`{"op": "Emin", "exp": {"op": "+", "left": "cost", "right": 1}, "accumulate": ["steps"]}`:                 3,

	`{"op": "Pmax", "exp": {"op": "F", "exp": {"op": "¬", "exp": "failed"}, "time-bounds": {"lower": 1, "upper": 2}}}`:         math.Exp(-2),
	`{"op": "Pmax", "exp": {"op": "U", "left": {"op": "¬", "exp": "failed"}, "right": "failed", "time-bounds": {"lower": 1}}}`: math.Exp(-2),
	`{"op": "Pmax", "exp": {"op": "U", "left": {"op": "¬", "exp": "badly"}, "right": false}}`:                                  0,
	`{"op": "Pmax", "exp": {"op": "W", "left": {"op": "¬", "exp": "badly"}, "right": false}}`:                                  0.75,
	`{"op": "Pmax", "exp": "failed"}`: 0,

	`{"op": "Smin", "exp": {"op": "∀", "exp": {"op": "F", "exp": "badly"}}}`:                                       0.25,
	`{"op": "Smin", "exp": {"op": "¬", "exp": "badly"}}`:                                                           0.75,
	`{"op": "Smin", "exp": {"op": "⇒", "left": "failed", "right": "badly"}}`:                                       0.25,
	`{"op": "Smin", "exp": {"op": ">", "left": {"op": "Pmin", "exp": {"op": "F", "exp": "badly"}}, "right": 0.5}}`: 0.25,
	`{"op": "Smin", "exp": {"op": "∃", "exp": {"op": "F", "exp": "badly"}}}`:                                       0.25,

	`{"op": "%", "left": -7, "right": 3}`:  2,
	`{"op": "%", "left": 7, "right": -3}`:  1,
	`{"op": "%", "left": -7, "right": -3}`: 2,
	`{"op": "%", "left": {"op": "pow", "left": 2, "right": 3}, "right": {"op": "*", "left": -1, "right": 5}}`: 3,
	`{"op": "*", "left": 4000000000, "right": 4000000000}`:                                                    1.6e19,
	`{"op": "/", "left": 7, "right": 2}`:                                                                      3.5,
	`{"op": "-", "left": 7, "right": 2}`:                                                                      5,
	`{"op": "min", "left": 7, "right": 2}`:                                                                    2,
	`{"op": "max", "left": 7, "right": 2}`:                                                                    7,
	`{"op": "ceil", "exp": {"constant": "e"}}`:                                                                3,
	`{"op": "trc", "exp": 2.5}`:                                                                               2,
	`{"op": "sgn", "exp": 0}`:                                                                                 0,
	`{"op": "sgn", "exp": 0.5}`:                                                                               1,
	`{"op": "abs", "exp": 2.5}`:                                                                               2.5,
	`{"op": "pow", "left": 2, "right": -2}`:                                                                   0.25,
	`{"op": "log", "left": 9, "right": 3}`:                                                                    2,
	`{"op": "trc", "exp": -2.5}`:                                                                              -2,
	`{"op": "sgn", "exp": -2.5}`:                                                                              -1,
	`{"op": "abs", "exp": -2.5}`:                                                                              2.5,
	`{"op": "floor", "exp": {"constant": "π"}}`:                                                               3,
}

func TestProperties(t *testing.T) {
	for query, want := range queries {
		got, err := answer(t.Context(), strings.Replace(pump, firstQuery, query, 1))
		if err != nil || !(got.Value == want || math.Abs(got.Value-want) < 1e-9) {
			t.Errorf("%s: got %v and %v, want %v", query, got.Value, err, want)
		}
	}
}

func TestVariablesWithoutInitialValuesTakeEvery(t *testing.T) {
	count := `{"op": "filter", "fun": "count", "states": true, "values": {"op": "initial"}}`
	open := strings.NewReplacer(firstQuery, count, `1}, "initial-value": 0}`, `1}}`, `["up"]`, `["up", "down"]`)
	if got, err := answer(t.Context(), open.Replace(pump)); got.Value != 8 { // two counters, and the location
		t.Errorf("got %v and %v, want 8 initial states", got.Value, err)
	}
}

var mistakes = []struct{ old, new, place, cause string }{
	{`"ctmc"`, `"mdp"`, ":2:46:", "MDP models are not supported"},
	{`"jani-version": 1`, `"jani-version": 2`, ":2:", "version 1"},
	{`"name": "pump",`, `"name": "pump"`, ":2:", "not valid JSON"},
	{"  ]\n}", "", ":", "cut short"},
	{`{"exp": "wear"}`, `{"exp": "wera"}`, ":22:", "did you mean wear"},
	{`{"exp": "wear"}`, `{"exp": -1}`, ":22:", "negative"},
	{`{"exp": "wear"}`, `{"exp": "T"}`, ":4:", "T is undefined"},
	{`{"exp": "wear"}`, `{"exp": {"op": "aa", "exp": "x", "index": 0}}`, ":22:", "arrays"},
	{`, "rate": {"exp": "wear"}`, ``, ":21:", "no rate"},
	{`0.75`, `0.5`, ":21:", "add up to 1, not 0.75"},
	{`0.75`, `1e-309}}, {"location": "down", "probability": {"exp": 0.75`, ":24:", "underflows"},
	{`{"exp": "wear"}`, `{"exp": {"op": "%", "left": 1, "right": 0}}`, ":22:", "division by 0"},
	{`"right": 1}}]`, `"right": -1}}]`, ":38:", "outside its range"},
	{`"value": 8`, `"value": 8, "index": 1`, ":25:", "index"},
	{`"value": 8`, `"value": 8, "value": 9`, ":25:", "given twice"},
	{`"badly", "type": "bool"`, `"badly", "type": "clock"`, ":19:", "clock"},
	{`"left": "x"`, `"left": {"op": "call", "function": "half", "args": ["x"]}`, ":10:", "recursive"},
	{`"syncs"`, `"links"`, ":43:", `no "syncs"`},
	{`"break", "break", "break"`, `"break"`, ":45:", "3 elements"},
	{`"exp": "failed"}}`, `"exp": "failed", "step-bounds": {"upper": 1}}}`, ":49:", "step bounds"},
	{`"exp": "failed"}}`, `"exp": {"op": "G", "exp": true}}}`, ":49:", "LTL"},
	{`0.75`, strings.Repeat("[", maxDepth), ":24:", "deeper than the limit"},
	{`0.75`, strings.Repeat(`{"op": "abs", "exp": `, 40) + "1" + strings.Repeat("}", 40), ":24:", "limit"},
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	for _, c := range mistakes {
		_, err := answer(t.Context(), strings.Replace(pump, c.old, c.new, 1))
		if text := fmt.Sprint(err); !strings.Contains(text, "m.jani"+c.place) || !strings.Contains(text, c.cause) {
			t.Errorf("%.60s: got %.200v, want %s and %q", c.new, err, c.place, c.cause)
		}
	}
}

// Whatever the file holds, it is built or is refused by name.
func FuzzJANI(f *testing.F) {
	compact := strings.Join(strings.Fields(pump), " ")
	for query := range queries {
		f.Add(strings.Replace(compact, firstQuery, query, 1))
	}
	f.Fuzz(func(t *testing.T, text string) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		build := func() error {
			file, err := Parse("m.jani", text)
			if err != nil {
				return err
			}
			for _, p := range file.Properties {
				if p.Err == nil && p.Formula.String() == "" {
					t.Errorf("the property %s is empty", p.Name)
				}
			}
			m, err := file.Compile(nil)
			if err != nil {
				return err
			}
			j := &job.Job{Context: ctx, MaxMemory: 1 << 20}
			_, err = m.Space(j)
			for i := 0; err == nil && i < len(m.Rewards); i++ {
				_, err = m.Rewarded(j, i)
			}
			return err
		}
		if err := build(); err != nil && ctx.Err() == nil && !strings.HasPrefix(err.Error(), "m.jani:") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
