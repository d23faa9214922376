package load_test

import (
	"math"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/models"
	"github.com/csrlcheck/csrlcheck/models/load"
)

// These tests take the rarer branches of the readers, where a slip would change a number without any error.

func requireValues(t *testing.T, name string, model *models.Model, want map[string]float64) {
	t.Helper()
	for formula, x := range want {
		if got := value(t, model, formula); !(math.Abs(got-x) < 1e-6) {
			t.Errorf("%s: %s is %v, want %v", name, formula, got, x)
		}
	}
}

// In each model the first state is left at rate 2, so it earns half its reward rate, and any impulse.
func TestRareLayoutsOfRewards(t *testing.T) {
	drn := func(header, rates, impulses string) files {
		return files{"drn": "@type: CTMC\n" + header + "@nr_states\n2\n@model\n" +
			"state 0 !2 " + rates + " init\naction 0 " + impulses + "\n1 : 2\nstate 1 !1 [0, 0] done\naction 0\n1 : 1\n"}
	}
	two := func(first, second float64) map[string]float64 {
		return map[string]float64{"R{1}=?[F done]": first, "R{2}=?[F done]": second}
	}
	for name, c := range map[string]struct {
		files
		want map[string]float64
	}{
		"decimal commas in a list": {drn("@reward_models\na b\n", "[1,5 2,5]", "[0,25 1]"), two(1, 2.25)},
		"structures without names": {drn("", "[3, 5]", "[1, 0]"), two(2.5, 2.5)},
		"a count of states above the rates": {
			files{"tra": "STATES 2\nTRANSITIONS 1\n1 2 2\n", "lab": "#DECLARATION\ndone\n#END\n2 done\n", "rew": "STATES 2\n1 7\n"},
			map[string]float64{"R=?[F done]": 3.5},
		},
	} {
		model, err := c.load(t)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		requireValues(t, name, model, c.want)
	}
}

// The model leaves its first state for the second at rate 0.5, and for the third at rate 1.5.
func TestNamedCompanionsTakeThePlaceOfOthers(t *testing.T) {
	labels := write(t, "other.lab", "0=\"init\" 1=\"réussi\"\n0: 0\n2: 1\n")
	rates, impulses := write(t, "other.srew", "3 1\n0 8\n"), write(t, "other.trew", "3 1\n0 2 4\n")
	for name, c := range map[string]struct {
		path    string
		options load.Options
		want    map[string]float64
	}{
		"labels of a whole file": {
			write(t, "m.drn", formats["DRN"]["drn"]), load.Options{Labels: labels}, map[string]float64{"P=?[F réussi]": 0.75},
		},
		"rates of a whole file": {
			write(t, "m.pexp", formats["pexp"]["pexp"]), load.Options{RewardRates: rates}, map[string]float64{"R=?[C]": 4 + 1},
		},
		"rewards of a bare chain": {
			write(t, "m.tra", prism["tra"]), load.Options{RewardRates: rates, Impulses: impulses},
			map[string]float64{"R=?[C]": 4 + 0.75*4},
		},
	} {
		model, err := load.File(t.Context(), c.path, c.options)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		requireValues(t, name, model, c.want)
	}
}

// The values follow from races between exponential delays, and from the distribution function 1 - exp(-rate*t).
func TestRareConstructsOfTheLanguage(t *testing.T) {
	const step = `module a x : [0..1]; [] x=0 -> 2 : (x'=1); endmodule `
	const line = `module a x : [0..2]; [] x<2 -> (x'=x+1); endmodule rewards true : 1; endrewards`
	const wide = `[0..2000000000]`
	for name, c := range map[string]struct {
		model string
		want  map[string]float64
	}{
		"comments in blocks": {
			`module a x : [0..1]; [] x=0 -> 3 /* 5 * */+/**/1 : (x'=1); endmodule rewards true : 1; endrewards`,
			map[string]float64{"R=?[F x=1] /* + 1 */*2": 0.5},
		},
		"rate and prob declare reals": {
			`rate r = 1.5; prob p = 1/4; module a x : [0..2]; [] x=0 -> r : (x'=1) + p : (x'=2); endmodule`,
			map[string]float64{"P=?[F x=2]": 1.0 / 7},
		},
		"an action whose partner is never enabled": {
			`module a x : [0..2]; [go] x=0 -> 9 : (x'=1); [] x=0 -> (x'=2); endmodule module b y : bool; [go] false -> true; endmodule`,
			map[string]float64{"P=?[F x=2]": 1},
		},
		"an event outside the modules": {
			`gsmp event tick = dirac(3); module a x : [0..1]; [] x=0 --tick-> (x'=1); endmodule rewards true : 2; endrewards`,
			map[string]float64{"R=?[F x=1]": 6},
		},
		// The rate reads 93 bits, and the two states that have it differ only in those that a 64-bit key would lose.
		"a long rate of many bits": {
			`module a s : [0..2]; x : ` + wide + `; y : ` + wide + `; z : ` + wide + `;
			[] s<2 -> 1 + x*x + y*y + z*z + x*y*z : (s'=s+1) & (z'=2); endmodule rewards true : 1; endrewards`,
			map[string]float64{"R=?[F s=2]": 1 + 0.2},
		},
		// The tightest budget is the third, which lasts 1/4. The step's impulses fit the others.
		"bounds on three structures": {
			step + `rewards "a" [] true : 1; endrewards rewards "b" [] true : 0.5; endrewards rewards "c" x=0 : 4; endrewards`,
			map[string]float64{
				`P=?[F^{rew{"a"}<=1,rew{"b"}<=1,rew{"c"}<=1} x=1]`:               -math.Expm1(-0.5),
				`P=?[F^{rew{"a"}<=1,rew{"b"}<=1,rew{"c"}<=1,rew{"c"}>=0.5} x=1]`: math.Exp(-0.25) - math.Exp(-0.5),
			},
		},
		"PRISM's older filters": {line, map[string]float64{
			"R=?[F x=2 {x<2}{min}]": 1, "R=?[F x=2 {x<2}{max}]": 2, "R=?[F x=2 {x=1}]": 1,
			"R<1.5[F x=2 {x<2}] ? 1 : 0": 0, "R<2.5[F x=2 {x<2}] ? 1 : 0": 1,
			"R{1}min=?[F x=2]": 2,
		}},
	} {
		if !strings.HasPrefix(c.model, "gsmp") {
			c.model = "ctmc " + c.model
		}
		source, err := load.Text("m.sm", c.model)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		model, err := source.Build(t.Context(), load.Options{})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		requireValues(t, name, model, c.want)
	}
}
