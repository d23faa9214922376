package session

import (
	"context"
	"math"
	"slices"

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

// readWeights takes lines of a state and its probability, or one probability for each state in turn.
func readWeights(l *textio.Lines, states, origin int) ([]float64, error) {
	weights, seen := make([]float64, states), make([]bool, states)
	columns, lines, sum := 0, 0, 0.0
	for fields := l.NextFields(); fields != nil; fields = l.NextFields() {
		if lines++; lines == 1 {
			columns = len(fields)
		}
		if len(fields) != columns || columns > 2 {
			return nil, l.Errorf("expected a state and its probability on every line, or only a probability on every line")
		}
		state, ok := lines-1+origin, true
		if columns == 2 {
			state, ok = textio.Whole(fields[0])
		}
		if state -= origin; !ok || state < 0 || state >= states {
			return nil, l.Errorf("there is no such state: the states are %d to %d", origin, states-1+origin)
		} else if seen[state] {
			return nil, l.Errorf("state %d is listed twice", state+origin)
		}
		weight, err := l.Amount(fields[columns-1], "probability")
		if err != nil {
			return nil, err
		}
		weights[state], seen[state], sum = weight, true, sum+weight
	}
	switch {
	case columns == 1 && lines < states:
		return nil, l.Errorf("the file has %d probabilities, but the model has %d states", lines, states)
	case math.Abs(sum-1) > 1e-4:
		return nil, l.Errorf("the probabilities add up to %g, not to 1", sum)
	}
	return weights, l.Finish()
}
