// Package report writes results as text, JSON Lines or CSV.
package report

import (
	"fmt"
	"strings"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Record is the answer to one formula at one point of a sweep, or one number
// of a measure, in each reported state.
type Record struct {
	// Formula is empty for a measure.
	Name, Formula string
	// Noun says what the value is, as in "probability".
	Noun      string
	Constants sweep.Point
	// Keys place a measure's number: time or work, then at, quantile or order.
	Keys    sweep.Point
	Results []checker.Result
	// More has the fields that follow the numbers of a study, and Remark says why there are none.
	More   sweep.Point
	Remark string
	// Trace has the likeliest paths from the state of the one result, if they were asked for.
	Trace *checker.Trace
	// Outcome is a status that the results do not show, as of a search that found no boundary.
	Outcome Status
	// FigureOnly marks a number that nobody asked for, but that a figure needs to draw a jump.
	FigureOnly bool
	// Origin is the number that the model's files give to state 0.
	Origin int
	// Decisive reports whether a false verdict in a state makes the run fail. Nil means in all.
	Decisive func(state int) bool
	Seconds  float64
}

// Bytes is about the memory that a record takes while it waits in a map.
func (r Record) Bytes() float64 {
	const perRecord, perResult, perName = 600, 160, 40
	names := len(r.Constants)
	if len(r.Results) > 0 {
		names += len(r.Results) * len(r.Results[0].Variables)
	}
	return float64(perRecord + perResult*len(r.Results) + perName*names)
}

// A Writer writes each record as it comes.
type Writer interface {
	Write(r Record) error
}

// A Status is an exit status.
type Status int

// The statuses.
const (
	OK      Status = 0
	Failed  Status = 1
	Refused Status = 2
	Unsure  Status = 3
)

// Note records an outcome, unless one that takes precedence is already there.
func (s *Status) Note(other Status) {
	if rank := [...]int{OK: 0, Unsure: 1, Failed: 2, Refused: 3}; rank[other] > rank[*s] {
		*s = other
	}
}

// Status is what the record means for the exit status.
func (r Record) Status() Status {
	status := r.Outcome
	for _, result := range r.Results {
		if result.Verdict == checker.False && (r.Decisive == nil || r.Decisive(result.State)) {
			status.Note(Failed)
		}
		if result.Verdict == checker.Unknown || result.Missed {
			status.Note(Unsure)
		}
	}
	return status
}

// Interval returns a result's numbers.
func Interval(r checker.Result) interval.Interval {
	return interval.Interval{Value: r.Value, Lower: r.Lower, Upper: r.Upper}
}

// Valuation lists the variables of a result, as in "x=1, b=true".
func Valuation(r checker.Result) string {
	parts := make([]string, len(r.Variables))
	for i, v := range r.Variables {
		parts[i] = fmt.Sprintf("%s=%v", v.Name, v.Value)
	}
	return strings.Join(parts, ", ")
}

// Where names the state of a result, as in "state 3 (x=1)".
func Where(r checker.Result, origin int) string {
	place := fmt.Sprintf("state %d", r.State+origin)
	if r.State == checker.NoState && len(r.Variables) == 0 {
		return "the initial distribution"
	} else if r.State == checker.NoState {
		place = "the initial state"
	}
	if len(r.Variables) > 0 {
		place += " (" + Valuation(r) + ")"
	}
	return place
}

// Noun says what the value of a formula is.
func Noun(e logic.Expr) string {
	switch e := e.(type) {
	case *logic.Probability:
		return "probability"
	case *logic.Steady:
		return "long-run probability"
	case *logic.Reward:
		if e.Elapsed {
			return "expected time"
		}
		return "expected reward"
	case *logic.Quantile:
		return "least " + e.Variable
	}
	return "value"
}
