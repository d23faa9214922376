package checker_test

import (
	"context"
	"fmt"
	"log"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/numeric"
	"github.com/csrlcheck/csrlcheck/parser"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// The case study of Cloth et al. (2005).
func Example() {
	ctx := context.Background()
	model := must(load.File(ctx, "example:dpm", load.Options{}))
	formula := must(parser.Formula("P>0.5(tt U[0,2000][0,200] done)"))
	r := must(checker.Check(ctx, model, formula, checker.Settings{}))[0]
	fmt.Printf("%s: %.5f, %s\n", r.Verdict, r.Value, r.Bound)
	// Output: true: 0.63243, proved
}

// A job costs 2 a second and 1 to finish, and finishes at rate 1. A budget of 3
// leaves one second, so the chance is 1 - 1/e.
func Example_builder() {
	b := models.NewBuilder(2)
	b.SetRewardRate(0, 2)
	b.AddTransition(0, 1, 1, 1)
	b.AddLabel("done", 1)
	formula := must(parser.Formula("P=?(F[0,10][0,3] done)"))
	results := must(checker.Check(context.Background(), must(b.Build()), formula, checker.Settings{}))
	fmt.Printf("%.4f\n", results[0].Value)
	// Output: 0.6321
}

// The cost of a month under the first repair policy of de Souza e Silva and Gail (1994).
func ExampleChecker_Distribution() {
	ctx := context.Background()
	c := checker.New(must(load.File(ctx, "example:repair", load.Options{})), checker.Settings{})
	month := []checker.Quantity{{Time: 720}}
	fmt.Printf("at most 3000: %.2f\n", must(c.Distribution(ctx, month, checker.AtMost, []float64{3000}))[0][0][0].Value)
	fmt.Printf("95%% quantile: %.0f\n", must(c.Quantiles(ctx, month, []float64{0.95}))[0][0][0].Value)
	fmt.Printf("mean: %.0f\n", must(c.Moments(ctx, month, 1))[0][0][0].Value)
	// Output:
	// at most 3000: 0.61
	// 95% quantile: 4939
	// mean: 2799
}

// twice is an engine that solves each problem in two ways, and insists that they agree.
type twice struct{}

func (twice) Name() string { return "twice" }

func (twice) Solve(ctx context.Context, p *numeric.Problem, s numeric.Settings) (*numeric.Solution, error) {
	first, err := numeric.Bernstein{}.Solve(ctx, p, s)
	if err != nil {
		return nil, err
	}
	second, err := numeric.Paths{}.Solve(ctx, p, s)
	if err != nil {
		return nil, err
	}
	for point, row := range first.Values {
		for state, a := range row {
			if b := second.Values[point][state]; a.Upper < b.Lower || b.Upper < a.Lower {
				return nil, fmt.Errorf("the engines disagree: %v and %v", a, b)
			}
		}
	}
	return first, nil
}

func Example_engine() {
	ctx := context.Background()
	model := must(load.File(ctx, "example:dpm", load.Options{}))
	formula := must(parser.Formula("P=?(F[0,50][0,20] done)"))
	r := must(checker.Check(ctx, model, formula, checker.Settings{Engine: twice{}}))[0]
	fmt.Printf("%.4f by %s\n", r.Value, r.Engine)
	// Output: 0.0548 by twice
}
