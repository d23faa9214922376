package jani

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func askPump(t *testing.T, query string) (value float64, verdict string) {
	t.Helper()
	got, err := answer(t.Context(), strings.Replace(pump, firstQuery, query, 1))
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return got.Value, fmt.Sprint(got.Verdict)
}

// The values are exact, so a bound equal to one tells strict comparisons from the others.
func TestComparisonsWithAQueryOnEitherSide(t *testing.T) {
	holds := func(op string, x, y float64) bool {
		return map[string]bool{"<": x < y, "≤": x <= y, ">": x > y, "≥": x >= y, "=": x == y, "≠": x != y}[op]
	}
	for _, c := range []struct {
		query  string
		value  float64
		bounds []float64
	}{
		{firstQuery, 1, []float64{0.5, 1}},
		{`{"op": "Pmin", "exp": {"op": "F", "exp": false}}`, 0, []float64{0, 0.5}},
		{`{"op": "Smin", "exp": "badly"}`, 0.25, []float64{0.1, 0.5}},
		{`{"op": "Emin", "exp": "cost", "accumulate": ["steps"]}`, 2, []float64{1, 3}},
		{`"wear"`, 2, []float64{1, 2, 3}},
	} {
		for _, op := range []string{"<", "≤", ">", "≥", "=", "≠"} {
			for _, bound := range c.bounds {
				const form = `{"op": %q, "left": %v, "right": %v}`
				for query, want := range map[string]bool{
					fmt.Sprintf(form, op, c.query, bound): holds(op, c.value, bound),
					fmt.Sprintf(form, op, bound, c.query): holds(op, bound, c.value),
				} {
					if _, got := askPump(t, query); got != fmt.Sprint(want) {
						t.Errorf("%s: got %s, want %v", query, got, want)
					}
				}
			}
		}
	}
}

// The pump fails at a time T of rate 2, having cost 3T by time, and 8 by steps one time in four.
func TestSeveralBounds(t *testing.T) {
	between := func(from, to float64) float64 { return math.Exp(-2*from) - math.Exp(-2*to) }
	bound := func(kinds, interval string) string {
		return fmt.Sprintf(`{"exp": "cost", "accumulate": [%s], "bounds": {%s}}`, kinds, interval)
	}
	const time, steps, both = `"time"`, `"steps"`, `"time", "steps"`
	for _, c := range []struct {
		time   string
		bounds []string
		want   float64
	}{
		{`"upper": 1`, []string{bound(time, `"upper": 6`)}, between(0, 1)},
		{`"upper": 2`, []string{bound(time, `"lower": 3`)}, between(1, 2)},
		{`"upper": 1`, []string{bound(steps, `"upper": 8`)}, between(0, 1)},
		{`"upper": 1`, []string{bound(steps, `"upper": 8, "upper-exclusive": true`)}, 0.75 * between(0, 1)},
		{`"upper": 1`, []string{bound(steps, `"lower": 0, "lower-exclusive": true`)}, 0.25 * between(0, 1)},
		{`"upper": 1`, []string{bound(steps, `"lower": 8, "lower-exclusive": false`)}, 0.25 * between(0, 1)},
		{`"upper": 9`, []string{bound(steps, `"upper": 7`), bound(time, `"upper": 3`)}, 0.75 * between(0, 1)},
		{`"upper": 9`, []string{bound(time, `"upper": 3`), bound(steps, `"upper": 7`), bound(steps, `"upper": 9`)}, 0.75 * between(0, 1)},
		{`"upper": 9`, []string{bound(time, `"upper": 3`), bound(steps, `"upper": 9`), bound(steps, `"upper": 7`)}, 0.75 * between(0, 1)},
		{`"upper": 2`, []string{bound(both, `"upper": 11`)}, 0.75*between(0, 2) + 0.25*between(0, 1)},
	} {
		query := fmt.Sprintf(`{"op": "Pmin", "exp": {"op": "U", "left": {"op": "¬", "exp": "failed"}, "right": "failed",
			"time-bounds": {%s}, "reward-bounds": [%s]}}`, c.time, strings.Join(c.bounds, ", "))
		if got, _ := askPump(t, query); !(math.Abs(got-c.want) < 1e-8) {
			t.Errorf("%s: got %v, want %v", query, got, c.want)
		}
	}
}

// The chance of a bad failure is 0.25 while the pump is up, and then 0 or 1.
func TestFilters(t *testing.T) {
	const chance = `{"op": "Pmin", "exp": {"op": "F", "exp": "badly"}}`
	filter := func(fun, values, states string) string {
		return fmt.Sprintf(`{"op": "filter", "fun": %q, "values": %s, "states": %s}`, fun, values, states)
	}
	for query, want := range map[string]float64{
		filter("min", chance, "true"): 0, filter("max", chance, "true"): 1,
		filter("sum", chance, "true"): 1.25, filter("avg", chance, `"failed"`): 0.5,
		filter("sum", chance, filter("argmax", chance, "true")):                             1,
		filter("sum", chance, filter("argmin", chance, "true")):                             0,
		filter("count", `{"op": "∀", "exp": {"op": "F", "exp": "badly"}}`, "true"):          1,
		filter("count", `{"op": "∃", "exp": {"op": "F", "exp": "badly"}}`, "true"):          2,
		filter("count", `{"op": "∨", "left": "badly", "right": {"op": "initial"}}`, "true"): 2,
		filter("count", `{"op": "∧", "left": "badly", "right": "failed"}`, "true"):          1,
		filter("count", filter("∀", `"badly"`, `"failed"`), "true"):                         0,
		filter("count", filter("∃", `"badly"`, `"failed"`), "true"):                         3,
		filter("values", chance, `"badly"`):                                                 1,
	} {
		if got, _ := askPump(t, query); !(math.Abs(got-want) < 1e-9) {
			t.Errorf("%s: got %v, want %v", query, got, want)
		}
	}
}
