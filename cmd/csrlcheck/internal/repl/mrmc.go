package repl

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
)

var (
	renamedSettings = map[string]string{
		"w":             "threshold",
		"d":             "step",
		"error_bound":   "epsilon",
		"gen_conf":      "confidence",
		"initial_state": "state",
	}
	mrmcEngines = map[string]string{
		"uniformization_qureshi_sanders": "paths",
		"discretization_tijms_veldman":   "discretization",
		"uniformization_sericola":        "bernstein",
	}
	// idleSettings tune solvers whose counterparts here tune themselves.
	idleSettings = strings.Fields(`max_iter overflow underflow method_path method_steady method_bscc
		ssd indiff_width sim_type sim_method_steady reg_method_steady max_sample_size min_sample_size
		sample_size_step sample_size_step_type sim_method_disc sim_method_exp
		max_sim_depth min_sim_depth sim_depth_step bscc_dim_multiplier`)
)

// fromMRMC turns one of MRMC's settings into ours, or deals with it.
func (r *REPL) fromMRMC(ctx context.Context, name, value string) (newName, newValue string, handled bool, err error) {
	word := strings.ToLower(value)
	switch {
	case renamedSettings[name] != "":
		return renamedSettings[name], value, false, nil
	case name == "method_until_rewards" && mrmcEngines[word] != "":
		return "engine", mrmcEngines[word], false, nil
	case name == "method_until_rewards":
		return "", "", false, errors.New(
			"the methods are uniformization_qureshi_sanders, discretization_tijms_veldman and uniformization_sericola")
	case (name == "print" || name == "simulation") && word != "on" && word != "off":
		return "", "", false, fmt.Errorf("write: set %s on, or: set %[1]s off", name)
	case name == "simulation" && word == "on":
		return "engine", "simulation", false, nil
	case name == "simulation":
		return "engine", "auto", r.Engine != "simulation", nil
	case name == "print":
		r.printAll = word == "on"
		return "", "", true, nil
	case slices.Contains(idleSettings, name):
		r.Job(ctx).Warnf("MRMC's setting %s has no effect here", name)
		return "", "", true, nil
	}
	return name, value, false, nil
}

func (r *REPL) print(ctx context.Context, rest string) error {
	if strings.EqualFold(rest, "tree") {
		return r.explain(ctx, "")
	} else if rest != "" {
		return errors.New("write: print, or: print tree")
	}
	return r.set(ctx, "")
}

var mrmcVariable = sync.OnceValue(
	func() *regexp.Regexp { return regexp.MustCompile(`(?i)^\$(RESULT|STATE)\s*\[\s*(\d{1,10})\s*\]$`) })

func (r *REPL) value(x checker.Result) string {
	if !x.HasValue {
		return map[checker.Verdict]string{checker.True: "1", checker.False: "0", checker.Unknown: "unknown"}[x.Verdict]
	}
	return report.Number(report.Interval(x), r.Epsilon)
}

// variable answers $RESULT[i] and $STATE[i].
func (r *REPL) variable(ctx context.Context, line string) error {
	match := mrmcVariable().FindStringSubmatch(line)
	if match == nil {
		return errors.New("write $RESULT[i] or $STATE[i], with the number of a state")
	}
	e, err := r.subject(ctx, "")
	if err != nil {
		return err
	}
	state, _ := strconv.Atoi(match[2])
	results, err := r.in(ctx, e, state)
	if err != nil {
		return err
	}
	name, text := strings.ToUpper(match[1]), r.value(results[0])
	if name == "STATE" {
		text = strings.ToUpper(string(results[0].Verdict))
		if text == "" {
			return errors.New("the last formula is a query, so it has a $RESULT but no $STATE")
		}
	}
	if results[0].Verdict == checker.Unknown || results[0].Missed {
		r.Output.Note(report.Unsure)
	}
	_, err = fmt.Fprintf(r.Output.Out, "$%s[%d] = %s\n", name, state, text)
	return err
}

// printVectors shows the last formula in all states, as MRMC does.
func (r *REPL) printVectors(ctx context.Context) error {
	e, err := r.subject(ctx, "")
	if err != nil {
		return err
	}
	results, err := r.in(ctx, e)
	if err != nil {
		return err
	}
	var values []string
	states := map[checker.Verdict][]string{}
	for _, x := range results {
		values = append(values, r.value(x))
		states[x.Verdict] = append(states[x.Verdict], strconv.Itoa(x.State+r.Loaded().Origin))
	}
	if results[0].HasValue {
		fmt.Fprintf(r.Output.Out, "$RESULT: ( %s )\n", strings.Join(values, ", "))
	}
	if results[0].Verdict != "" {
		fmt.Fprintf(r.Output.Out, "$STATE: { %s }\n", strings.Join(states[checker.True], ", "))
	}
	if unknown := states[checker.Unknown]; unknown != nil {
		r.Output.Note(report.Unsure)
		fmt.Fprintf(r.Output.Out, "unknown in: { %s }\n", strings.Join(unknown, ", "))
	}
	return nil
}
