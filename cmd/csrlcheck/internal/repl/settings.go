package repl

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
)

// A setting can be shown and changed. The empty text stands for its default.
type setting struct {
	name string
	get  func(r *REPL) any
	set  func(r *REPL, text string) error
}

// numberSetting takes values from least to below most.
func numberSetting(name string, field func(r *REPL) *float64, least, most float64) setting {
	return setting{name, func(r *REPL) any { return *field(r) }, func(r *REPL, text string) error {
		x, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		if text != "" && (err != nil || !(least <= x && x < most)) {
			return fmt.Errorf("%s must be a number from %g to below %g, not %s", name, least, most, text)
		}
		*field(r) = x
		return nil
	}}
}

var settings = []setting{
	{"engine", func(r *REPL) any { return r.Engine }, func(r *REPL, text string) error {
		options := session.Options{Engine: strings.ToLower(text)}
		_, err := options.Numeric()
		if err == nil {
			r.Engine = options.Engine
		}
		return err
	}},
	numberSetting("epsilon", func(r *REPL) *float64 { return &r.Epsilon }, 1e-15, 1),
	numberSetting("relative", func(r *REPL) *float64 { return &r.Relative }, 1e-15, 1),
	{"reward", func(r *REPL) any { return r.Reward }, func(r *REPL, text string) (err error) {
		text = strings.Trim(text, `"`)
		if r.Loaded() != nil && text != "" {
			_, err = r.Loaded().FindReward(text)
		}
		if err == nil {
			r.Reward = text
		}
		return err
	}},
	{"state", (*REPL).showStates, (*REPL).setStates},
	{"initial", func(r *REPL) any { return r.Initial }, func(r *REPL, text string) error {
		r.States, r.AllStates, r.Initial = nil, false, text
		return nil
	}},
	{"const", (*REPL).showConstants, (*REPL).setConstants},
	numberSetting("step", func(r *REPL) *float64 { return &r.Options.Step }, 1e-300, math.Inf(1)),
	numberSetting("threshold", func(r *REPL) *float64 { return &r.Threshold }, 1e-300, 1),
	numberSetting("confidence", func(r *REPL) *float64 { return &r.Confidence }, 1e-3, 1),
	{"seed", func(r *REPL) any { return r.Seed }, func(r *REPL, text string) error {
		seed, err := strconv.ParseUint("0"+text, 10, 64)
		if err != nil {
			return fmt.Errorf("the seed must be a whole number, not %s", text)
		}
		r.Seed = seed
		return nil
	}},
}

func settingNames() (names []string) {
	for _, s := range settings {
		names = append(names, s.name)
	}
	return names
}

func (r *REPL) set(ctx context.Context, rest string) error {
	if rest == "" {
		var rows [][]string
		for _, s := range settings {
			value := fmt.Sprint(s.get(r))
			if value == "" || value == "0" && s.name != "state" && s.name != "seed" {
				value = "default"
			}
			rows = append(rows, []string{s.name, value})
		}
		report.Columns(r.Output.Out, rows)
		return nil
	}
	name, value := cutWord(rest)
	name, value, handled, err := r.fromMRMC(ctx, strings.ToLower(name), value)
	if handled || err != nil {
		return err
	}
	i := slices.Index(settingNames(), strings.TrimSuffix(name, "ants"))
	switch {
	case i < 0:
		return fmt.Errorf("unknown setting %s%s; there are: %s", name, suggest.Hint(name, settingNames()),
			strings.Join(settingNames(), ", "))
	case value == "":
		return fmt.Errorf("write: set %s VALUE, or: set %[1]s default", name)
	case strings.EqualFold(value, "default"):
		value = ""
	}
	return settings[i].set(r, value)
}

func (r *REPL) showStates() any {
	if r.AllStates {
		return "all"
	}
	return strings.Trim(fmt.Sprint(r.States), "[]")
}

func (r *REPL) setStates(text string) error {
	var states []int
	all := strings.EqualFold(text, "all")
	for _, field := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		if state, err := strconv.Atoi(field); err == nil {
			states = append(states, state)
		} else if !all && !strings.EqualFold(text, "init") {
			return errors.New("write: set state N, set state all, or set state default")
		}
	}
	r.States, r.AllStates, r.Initial = states, all, ""
	return nil
}

func (r *REPL) showConstants() any {
	var parts []string
	for _, axis := range r.Constants {
		part := axis.Name + "=" + sweep.Spell(axis.Values[0])
		if last := len(axis.Values) - 1; last > 0 {
			part += ".." + sweep.Spell(axis.Values[last])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func (r *REPL) setConstants(text string) error {
	if text == "" {
		r.Constants = nil
		return nil
	}
	given, err := sweep.Parse(text)
	if err == nil {
		given, err = r.Constants.With(given)
	}
	if err == nil {
		r.Constants = given
	}
	return err
}
