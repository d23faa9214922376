package session

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// weights returns the initial distribution that the options name.
func (s *Session) weights(ctx context.Context, m *mrm.Model) ([]float64, error) {
	space, err := m.Space(s.Job(ctx))
	if err != nil {
		return nil, err
	}
	switch s.Initial {
	case "uniform":
		return slices.Repeat([]float64{1}, space.Len()), nil
	case "init":
		weights := make([]float64, space.Len())
		for _, state := range space.Initial {
			weights[state] = 1
		}
		return weights, nil
	}
	l, err := textio.Open(s.Initial)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	return readWeights(l, space.Len(), m.Origin)
}

// The columns of an initial distribution in a spreadsheet.
var (
	stateColumn  = textio.Column{Names: strings.Fields("state id index number no"), Optional: true}
	weightColumn = textio.Column{Names: strings.Fields("probability prob p pi initial initialprobability weight value")}
)

// readWeights takes lines of a state and its probability, or one probability for
// each state in turn. They may be the columns of a spreadsheet's table.
func readWeights(l *textio.Lines, states, origin int) ([]float64, error) {
	const tolerance = 1e-4 // lets the probabilities be rounded
	others, headed := l.Table(stateColumn, weightColumn)
	switch {
	case headed:
	case l.Titled():
		return nil, l.Errorf("expected only numbers, or a header such as state,probability above them")
	default:
		l.Pairs()
	}
	weights, seen := make([]float64, states), make([]bool, states)
	columns, lines, sum := 0, 0, 0.0
	for fields := l.NextFields(); fields != nil; fields = l.NextFields() {
		lines++
		if lines == 1 {
			columns = len(fields)
		}
		if len(fields) != columns || columns > 2 {
			return nil, l.Errorf("expected a state and its probability on every line, or only a probability on every line")
		}
		if columns == 1 && others != nil {
			return nil, l.Errorf("the table has the column %q, but none headed state", others[0])
		}
		number, ok := lines-1+origin, true
		if columns == 2 {
			number, ok = l.State(fields[0])
		}
		state := number - origin
		if !ok || state < 0 || state >= states {
			return nil, l.Errorf("there is no such state: the states are %d to %d", origin, states-1+origin)
		}
		if seen[state] {
			return nil, l.Errorf("state %d is listed twice", number)
		}
		weight, err := l.Amount(fields[columns-1], "probability")
		if err != nil {
			return nil, err
		}
		weights[state], seen[state] = weight, true
		sum += weight
	}
	switch {
	case columns == 1 && lines < states:
		return nil, l.Errorf("the file has %d probabilities, but the model has %d states", lines, states)
	case math.Abs(sum-1) > tolerance:
		return nil, l.Errorf("the probabilities add up to %g, not to 1", sum)
	}
	return weights, l.Finish()
}
