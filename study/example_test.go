package study_test

import (
	"context"
	"fmt"
	"log"

	"github.com/csrlcheck/csrlcheck/models/load"
	"github.com/csrlcheck/csrlcheck/parser"
	"github.com/csrlcheck/csrlcheck/study"
)

// A unit that fails at rate 1 is up for 99% of the time if it is mended at rate 99.
func ExampleStudy_Solve() {
	source, err := load.Text("unit.sm", `ctmc
		const double mend;
		module unit
			up : bool init true;
			[] up -> 1 : (up'=false);
			[] !up -> mend : (up'=true);
		endmodule`)
	if err != nil {
		log.Fatal(err)
	}
	formula, err := parser.Formula(`S>=0.99 [ up ]`)
	if err != nil {
		log.Fatal(err)
	}
	s := study.Study{Source: source, Formula: formula}
	boundary, err := s.Solve(context.Background(), study.Range{Constant: "mend", From: 1, To: 1e6})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s above %.2f\n", boundary.Above, boundary.Value)
	// Output: true above 99.00
}
