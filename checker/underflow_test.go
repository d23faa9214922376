package checker_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/numeric"
)

// Both values are closed forms. In each, a rate times a value is below the least float.
func TestProductsThatUnderflowKeepTheirValue(t *testing.T) {
	const slowChoice = `ctmc module m s : [0..2]; [] s=0 -> 1e-170 : (s'=1) + 1e-170 : (s'=2); endmodule
		rewards s=1 : 1e-160; endrewards`
	const slowStart = `ctmc module m s : [0..3]; [] s=0 -> 1e-270 : (s'=1);
		[] s=1 -> 1e-60 : (s'=2) + 1 : (s'=3); endmodule rewards s=1 : 1; endrewards`
	for _, c := range []struct {
		model, formula string
		want           float64
	}{
		{slowChoice, "R=?[S]", 0.5e-160},
		{slowStart, "P=?[F{1}<=1 s=2]", 1e-60 * -math.Expm1(-1)},
	} {
		got := check(t, source(t, c.model), c.formula, checker.Settings{Relative: 1e-4})[0]
		holds(t, c.formula, got, c.want)
	}
}

// shifted multiplies a decimal by a power of ten, without rounding.
func shifted(x float64, exponent int) float64 {
	mantissa, own, _ := strings.Cut(strconv.FormatFloat(x, 'e', 12, 64), "e")
	power, _ := strconv.Atoi(own)
	y, _ := strconv.ParseFloat(fmt.Sprintf("%se%d", mantissa, power+exponent), 64)
	return y
}

// rescaled speeds up each state by a power of ten, and multiplies all rewards by another.
func (s sketch) rescaled(speeds []int, reward int) sketch {
	s.rewards, s.arcs = slices.Clone(s.rewards), slices.Clone(s.arcs)
	for state := range s.rewards {
		s.rewards[state] = shifted(s.rewards[state], speeds[state]+reward)
	}
	for k, a := range s.arcs {
		s.arcs[k].rate, s.arcs[k].impulse = shifted(a.rate, speeds[a.from]), shifted(a.impulse, reward)
	}
	return s
}

// A formula's value is the plain one times the units of time and of reward, to some powers.
type scaling struct {
	formula      string
	time, reward int
}

// The units are so extreme that products underflow and overflow. A refusal or a wide
// interval is then allowed, but not an interval that misses the value in ordinary units.
func TestExtremeUnitsGiveNoWrongProof(t *testing.T) {
	timeless := []scaling{
		{"P=?[a U b]", 0, 0}, {"P=?[a U{1}<=1.1eY b]", 0, 0}, {"P=?[X{1}<=1.1eY b]", 0, 0},
		{"R=?[F b]", 0, 1}, {"R=?[C]", 0, 1},
	}
	timed := []scaling{
		{"S=?[b]", 0, 0}, {"R=?[S]", 1, 1}, {"R=?[C<=1.5eT]", 0, 1}, {"R=?[I=1.5eT]", 1, 1}, {"P=?[a U[0.5eT,1.5eT] b]", 0, 0},
		{"P=?[a U[0,1.5eT][0,1.3eY] b]", 0, 0}, {"P=?[F[1eT,1eT][0.5eY,2eY] a]", 0, 0},
	}
	eachSketch(t, 60**more, true, func(t *testing.T, s sketch, rng *rand.Rand) {
		for k := range s.arcs {
			s.arcs[k].rate = shifted(s.arcs[k].rate, -60*(rng.IntN(4)/3))
		}
		reward := []int{-280, -160, -30, 0, 0, 160}[rng.IntN(6)]
		speed := func() int { // which keeps rates and reward rates among the floats
			return min(max([]int{-230, -170, -30, 0, 170}[rng.IntN(5)], -290-reward), 290-reward)
		}
		speeds, formulas := slices.Repeat([]int{speed()}, len(s.a)), slices.Concat(timeless, timed)
		if rng.IntN(2) == 0 { // what has no time bound does not depend on the speed of any one state
			formulas = timeless
			for state := range speeds {
				speeds[state] = speed()
			}
		}
		plain, extreme := s.build(t, nil, 1), s.rescaled(speeds, reward).build(t, nil, 1)
		for _, f := range formulas {
			spell := func(time, reward int) string {
				return strings.NewReplacer("eT", fmt.Sprint("e", -time), "eY", fmt.Sprint("e", reward)).Replace(f.formula)
			}
			text := spell(speeds[0], reward)
			want, errPlain := try(t, plain, spell(0, 0), checker.Settings{})
			got, err := try(t, extreme, text, checker.Settings{})
			if err != nil || errPlain != nil || got[0].Bound != numeric.Proved || want[0].Bound != numeric.Proved {
				continue
			}
			// Logarithms compare numbers that no float holds.
			shift, slack := float64(f.time*speeds[0]+f.reward*reward), 1e-10
			above := math.Log10(got[0].Lower) > math.Log10(want[0].Upper)+shift+slack
			below := math.Log10(got[0].Upper) < math.Log10(want[0].Lower)+shift-slack
			if above || below {
				t.Errorf("%s with speeds %v is %s, but in plain units %s", text, speeds, show(got[0]), show(want[0]))
			}
		}
	})
}
