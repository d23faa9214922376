package projection

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/csrlcheck/csrlcheck/checker/internal/ctmc"
	"github.com/csrlcheck/csrlcheck/checker/internal/query"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// births counts up at rate 300, so that about half of the paths leave the first projection by time 1.
const births = `ctmc module m n : int init 0; [up] true -> 300 : (n'=n+1); endmodule
	rewards true : 2; endrewards rewards [up] true : 0.5; endrewards`

// firstProjection returns the answer to a question about time 1 from the first projection alone.
func firstProjection(t *testing.T, q query.Question) query.Row {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	source, err := load.Text("births.sm", births)
	must(err)
	model, err := source.Build(t.Context(), load.Options{Lazy: true})
	must(err)
	m, j := mrm.Open((*mrm.Handle)(model)), &job.Job{Context: t.Context()}
	starts, err := m.Source.Starts(j)
	must(err)

	q.Stay, q.Windows = expr.BoolConstant(true), []query.Window{{Time: span.At(1), Reward: span.All}}
	if q.Goal.Holds == nil {
		q.Goal = q.Stay
	}
	solver := Solver{Markov: ctmc.Solver{Model: m, Engine: numeric.Auto{}}, Cache: new(Cache)}
	c := &search{Solver: solver, Question: &q, job: j, starts: starts}
	must(c.resume())
	must(c.grow(j, growth{least: firstSize, most: firstSize}))
	p, err := c.project()
	must(err)
	_, err = p.boundGap(false)
	must(err)
	rows, err := p.answer(1, true)
	must(err)
	return rows[len(rows)-1]
}

// The expected values are closed forms. The projection's own are far from them.
func TestThePathsThatEscapeAreCounted(t *testing.T) {
	many := expr.Predicate(func(env *expr.Env) bool { return env.Vars[0] > 290 })
	few := distuv.Poisson{Lambda: 300}.CDF(290)
	for name, c := range map[string]struct {
		query.Question
		want float64
	}{
		"a chance":       {query.Question{Kind: query.Until, Goal: many, Reward: -1}, 1 - few},
		"its complement": {query.Question{Kind: query.Until, Goal: many, Complement: true, Reward: -1}, few},
		"a rate":         {query.Question{Kind: query.Instant}, 2},
		"its integral":   {query.Question{Kind: query.Cumulative}, 2},
		"a moment":       {query.Question{Kind: query.Moments, Order: 3}, 8},
		"impulses":       {query.Question{Kind: query.Cumulative, Reward: 1}, 150},
	} {
		row := firstProjection(t, c.Question)
		got, slack := row.Values[0], 1e-9*c.want
		holds := got.Lower-slack <= c.want && c.want <= got.Upper+slack
		if !holds || !(math.Abs(got.Value-c.want) > 0.01) || math.IsInf(got.Upper, 1) || row.Bound != numeric.Proved {
			t.Errorf("%s: got %v, %s; want a proved interval that reaches to %v", name, got, row.Bound, c.want)
		}
	}
}
