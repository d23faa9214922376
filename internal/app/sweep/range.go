package sweep

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
)

// Numbers reads numbers and ranges, separated by commas.
func Numbers(text string) ([]float64, error) {
	var all []float64
	for item := range strings.SplitSeq(text, ",") {
		numbers, err := Range(item)
		if err != nil {
			return nil, err
		}
		all = append(all, numbers...)
		if len(all) > maxPoints {
			return nil, fmt.Errorf("there are more than the limit of %d points", maxPoints)
		}
	}
	return all, nil
}

// Range reads a number, from:to, from:step:to or from:*factor:to. The end is included.
func Range(text string) ([]float64, error) {
	fields := strings.Split(text, ":")
	geometric := false
	if len(fields) == 3 {
		fields[1], geometric = strings.CutPrefix(strings.TrimSpace(fields[1]), "*")
	}
	var parts []float64
	for _, field := range fields {
		x, err := Number(field)
		if err != nil {
			return nil, err
		}
		parts = append(parts, x)
	}
	switch len(parts) {
	case 1:
		return parts, nil
	case 2:
		parts = slices.Insert(parts, 1, 1)
	}
	if len(parts) > 3 || parts[1] == 0 || slices.ContainsFunc(parts, func(x float64) bool { return math.IsInf(x, 0) }) {
		return nil, fmt.Errorf("%s is no range: write from:to, from:step:to or from:*factor:to, "+
			"with finite numbers and a step that is not 0", text)
	}
	if geometric {
		return byFactors(text, parts[0], parts[1], parts[2])
	}
	return bySteps(text, parts[0], parts[1], parts[2])
}

// checkLength refuses a range whose end lies so many steps from its start.
func checkLength(text string, steps float64) error {
	if steps < 0 {
		return fmt.Errorf("the range %s is empty", text)
	} else if steps >= maxPoints {
		return fmt.Errorf("the range %s has more than the limit of %d points", text, maxPoints)
	}
	return nil
}

// bySteps counts exactly.
func bySteps(text string, from, step, to float64) ([]float64, error) {
	next, stride := exact.Rat(from), exact.Rat(step)
	steps := exact.Quo(exact.Sub(exact.Rat(to), next), stride)
	if err := checkLength(text, exact.Float(steps)); err != nil {
		return nil, err
	}
	numbers := make([]float64, new(big.Int).Quo(steps.Num(), steps.Denom()).Int64()+1)
	for i := range numbers {
		numbers[i], next = exact.Float(next), exact.Add(next, stride)
	}
	return numbers, nil
}

// byFactors multiplies the decimals with so many bits that each product rounds as the exact one would.
func byFactors(text string, from, factor, to float64) ([]float64, error) {
	const bits = 200
	if from <= 0 || to <= 0 || factor <= 0 || factor == 1 {
		return nil, fmt.Errorf("%s is no range: from:*factor:to needs positive numbers, and a factor that is not 1",
			text)
	}
	if err := checkLength(text, (math.Log(to)-math.Log(from))/math.Log(factor)); err != nil {
		return nil, err
	}
	next := new(big.Float).SetPrec(bits).SetRat(exact.Rat(from))
	ratio := new(big.Float).SetPrec(bits).SetRat(exact.Rat(factor))
	var numbers []float64
	for x := from; min(from, to) <= x && x <= max(from, to) && len(numbers) <= maxPoints; {
		numbers = append(numbers, x)
		x, _ = next.Mul(next, ratio).Float64()
	}
	return numbers, nil
}

// Number reads a decimal or a fraction.
func Number(text string) (float64, error) {
	text = strings.TrimSpace(text)
	top, bottom, fraction := strings.Cut(strings.ReplaceAll(text, "−", "-"), "/")
	x, err := strconv.ParseFloat(top, 64)
	if fraction && err == nil {
		var y float64
		y, err = strconv.ParseFloat(bottom, 64)
		x /= y
	}
	if err != nil || math.IsNaN(x) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return x, nil
}
