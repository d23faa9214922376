package umb

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// Is reports whether a stream is a tar file that starts with one of UMB's members.
func Is(stream *textio.Stream) bool {
	return slices.ContainsFunc(stream.Members(), func(name string) bool {
		return name == indexFile || strings.HasSuffix(name, ".bin")
	})
}

type reader struct {
	*archive
	index
	model *mrm.Model
	space *mrm.Space
	// choices has the offsets of each state's choices.
	choices []int32
	// kept lists the branches with a positive rate, or is nil if all have one.
	kept []int32
}

// Read reads a model.
func Read(j *job.Job, stream *textio.Stream) (*mrm.Model, error) {
	a, err := unpack(j, stream)
	if err != nil {
		return nil, err
	}
	r := &reader{archive: a, model: &mrm.Model{Name: a.name, Format: mrm.FormatUMB}, space: new(mrm.Space)}
	for _, step := range []func() error{r.readIndex, r.transitions, r.labels, r.rewards, r.valuations} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	r.model.SetSpace(r.space)
	return r.model, nil
}

func (r *reader) readIndex() error {
	if !r.has(indexFile) {
		return r.errorf(indexFile, "it is missing from the archive")
	}
	err := json.Unmarshal(r.members[indexFile], &r.index)
	var mistyped *json.UnmarshalTypeError
	var invalid *json.SyntaxError
	s := r.System
	switch {
	case errors.As(err, &mistyped):
		return r.errorf(indexFile, "the field %q cannot be this %.40s", mistyped.Field, mistyped.Value)
	case errors.As(err, &invalid):
		return r.errorf(indexFile, "this is not valid JSON at byte %d: %v", invalid.Offset, err)
	case err != nil:
		return r.errorf(indexFile, "%v", err)
	case r.Version != 1:
		return r.errorf(indexFile, "only version 1 of UMB is supported, not %d", r.Version)
	case s.kind() != "CTMC":
		return r.errorf(indexFile, "%s models are not supported; the model must be a CTMC", s.kind())
	case s.ExitRateType == nil:
		return r.errorf(indexFile, `it has no "exit-rate-type"`)
	case s.States < 1 || s.Choices < 0 || s.Choices > s.States || s.Branches < 0:
		return r.errorf(indexFile, "no CTMC has %d states, %d choices and %d branches", s.States, s.Choices, s.Branches)
	case max(s.States, s.Branches) > chain.MaxSize:
		return r.errorf(indexFile, "there are more than the limit of %d states or branches", chain.MaxSize)
	}
	return nil
}

// kind names the type of model.
func (s system) kind() string {
	switch {
	case s.ProbabilityType == nil:
		return "LTS"
	case strings.HasSuffix(s.ProbabilityType.Type, "interval"):
		return "interval"
	case s.Observations > 0:
		return "POMDP"
	case s.Players > 1:
		return "game"
	case s.Time == "urgent-stochastic":
		return "MA"
	case s.Time == "stochastic" && s.Players == 0:
		return "CTMC"
	case s.Time == "stochastic":
		return "CTMDP"
	case s.Players == 0:
		return "DTMC"
	}
	return "MDP"
}

// transitions reads exit rates and targets first, since they vouch for the counts or reserve the memory.
func (r *reader) transitions() error {
	s := r.System
	if r.ended && !r.has(exitRatesFile) && s.Branches > 0 {
		r.job.Warnf("%s has no %s, so all its rates are 0", r.name, exitRatesFile)
	}
	exits, err := r.amounts(exitRatesFile, s.States, *s.ExitRateType)
	if err != nil {
		return err
	}
	c := &chain.Chain{Start: make([]int32, s.States+1)}
	if c.To, err = r.numbers(targetsFile, s.Branches, s.States-1); err != nil {
		return err
	}
	if !r.has(probabilitiesFile) {
		c.Rate = slices.Repeat([]float64{1}, s.Branches)
	} else if c.Rate, err = r.amounts(probabilitiesFile, s.Branches, *s.ProbabilityType); err != nil {
		return err
	}
	if r.choices, err = r.offsets(choicesFile, s.States, s.Choices); err != nil {
		return err
	}
	branches, err := r.offsets(branchesFile, s.Choices, s.Branches)
	if err != nil {
		return err
	}
	for state, exit := range exits {
		if r.choices[state+1] > r.choices[state]+1 {
			return r.errorf(choicesFile, "state %d has several choices, which no CTMC has", state)
		}
		c.Start[state+1] = branches[r.choices[state+1]]
		if err := r.scale(c.Rate[c.Start[state]:c.Start[state+1]], state, exit); err != nil {
			return err
		}
	}
	r.space.Chain = c
	if slices.Contains(c.Rate, 0) {
		r.dropZeros()
	}
	return nil
}

// scale turns the probabilities of a state's branches into rates.
func (r *reader) scale(probabilities []float64, state int, exit float64) error {
	const tolerance = 1e-5 // lets a writer round to six digits
	sum := 0.0
	for i, p := range probabilities {
		sum += p
		probabilities[i] *= exit
		if p > 0 && exit > 0 && !(0 < probabilities[i] && probabilities[i] <= math.MaxFloat64) {
			return r.errorf(probabilitiesFile, "a rate of state %d is out of range", state)
		}
	}
	if len(probabilities) > 0 && exit > 0 && math.Abs(sum-1) > tolerance {
		return r.errorf(probabilitiesFile, "the probabilities of state %d add up to %g, not to 1", state, sum)
	}
	return nil
}

func (r *reader) dropZeros() {
	c := r.space.Chain
	b := chain.NewBuilder(c, c.Len(), len(c.To))
	r.kept = []int32{}
	for s := range int32(c.Len()) {
		b.State(0)
		for e := c.Start[s]; e < c.Start[s+1]; e++ {
			if c.Rate[e] > 0 {
				b.Transition(c.To[e], c.Rate[e], chain.ImpulseKind{})
				r.kept = append(r.kept, e)
			}
		}
	}
	r.space.Chain = b.Chain()
}

func (r *reader) labels() error {
	n := r.System.States
	if err := r.hold(float64(n) * float64(len(r.Annotations.Labels))); err != nil {
		return err
	}
	if !r.has(initialFile) && r.System.InitialStates > 0 {
		return r.errorf(initialFile, "it is missing from the archive, but %s counts %d initial states",
			indexFile, r.System.InitialStates)
	}
	if r.has(initialFile) {
		initial, err := r.set(initialFile, n)
		if err != nil {
			return err
		}
		if initial.Any() {
			r.model.AddLabel(mrm.SetLabel("init", initial))
		}
	}
	for _, a := range r.Annotations.Labels {
		if !slices.Contains(a.AppliesTo, "states") {
			continue
		}
		if a.Type.Type != "bool" || a.ProbabilityType != nil {
			return r.errorf(indexFile, "the label %s must have the type bool", a.id)
		}
		set, err := r.set(annotationFile("aps", a.id, "states"), n)
		if err != nil {
			return err
		}
		name := cmp.Or(a.Alias, a.id)
		if !r.model.AddLabel(mrm.SetLabel(name, set)) && name != "init" {
			return r.errorf(indexFile, "there are two labels %s", name)
		}
	}
	return nil
}

// rewards reads the structures. One that we cannot use is an error only for the questions about it.
func (r *reader) rewards() error {
	for _, a := range r.Annotations.Rewards {
		values, averaged, err := r.structure(a)
		if errors.As(err, new(*job.LimitError)) {
			return err
		}
		r.model.Rewards = append(r.model.Rewards, &mrm.Reward{
			Name: cmp.Or(a.Alias, a.id), Averaged: averaged,
			Compute: func(*job.Job, *mrm.Space) (chain.Rewards, error) { return values, err },
		})
	}
	return nil
}

// structure also reports whether it has rewards on choices, which is how Storm keeps a state's mean impulse.
func (r *reader) structure(a annotation) (values chain.Rewards, averaged bool, err error) {
	if a.ProbabilityType != nil {
		return values, false, r.errorf(indexFile, "the reward %s is a table of probabilities, which is not supported",
			a.id)
	}
	counts := map[string]int{"states": r.System.States, "choices": r.System.Choices, "branches": r.System.Branches}
	amounts := map[string][]float64{}
	for _, entity := range a.AppliesTo {
		n, ok := counts[entity]
		if !ok {
			return values, false, r.errorf(indexFile, "rewards on %.40q are not supported", entity)
		}
		if amounts[entity], err = r.amounts(annotationFile("rewards", a.id, entity), n, a.Type); err != nil {
			return values, false, err
		}
	}
	values.Reward, values.Impulse = amounts["states"], amounts["branches"]
	if r.kept != nil && values.Impulse != nil {
		values.Impulse = chain.Pick(values.Impulse, r.kept)
	}
	if chain.Largest(amounts["choices"]) == 0 {
		return values, false, nil
	}
	if values.Impulse == nil {
		if err := r.hold(8 * float64(len(r.space.To))); err != nil {
			return values, false, err
		}
		values.Impulse = make([]float64, len(r.space.To))
	}
	for s, choice := range r.choices[:r.System.States] {
		for e := r.space.Start[s]; e < r.space.Start[s+1]; e++ {
			values.Impulse[e] += amounts["choices"][choice]
		}
	}
	return values, true, nil
}
