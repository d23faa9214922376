// Package umb reads and writes CTMCs in the Unified Markov Binary format of
// PRISM and Storm: a tar file of little-endian arrays, which index.json describes.
//
// A state has an exit rate and at most one choice, whose branches have targets
// and probabilities. Labels and rewards are annotations of these entities.
package umb

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// The members of an archive.
const (
	indexFile         = "index.json"
	choicesFile       = "state-to-choices.bin"
	initialFile       = "state-is-initial.bin"
	exitRatesFile     = "state-to-exit-rate.bin"
	branchesFile      = "choice-to-branches.bin"
	targetsFile       = "branch-to-target.bin"
	probabilitiesFile = "branch-to-probability.bin"
	valuationsFile    = "valuations/states/valuations.bin"
)

// annotationFile names the values of an annotation. The group is aps or rewards.
func annotationFile(group, id, entity string) string {
	return fmt.Sprintf("annotations/%s/%s/%s/values.bin", group, id, entity)
}

type index struct {
	Version  int `json:"format-version"`
	Revision int `json:"format-revision"`
	File     struct {
		Tool string `json:"tool"`
	} `json:"file-data"`
	System      system `json:"transition-system"`
	Annotations struct {
		Labels  annotations `json:"aps,omitempty"`
		Rewards annotations `json:"rewards,omitempty"`
	} `json:"annotations"`
	Valuations struct {
		States *valuations `json:"states,omitempty"`
	} `json:"valuations"`
}

type system struct {
	Time            string     `json:"time"`
	Players         int        `json:"#players"`
	States          int        `json:"#states"`
	InitialStates   int        `json:"#initial-states"`
	Choices         int        `json:"#choices"`
	ChoiceActions   int        `json:"#choice-actions"`
	Branches        int        `json:"#branches"`
	BranchActions   int        `json:"#branch-actions"`
	Observations    int        `json:"#observations"`
	ProbabilityType *valueType `json:"branch-probability-type"`
	ExitRateType    *valueType `json:"exit-rate-type"`
}

// A valueType has its size in bits, or 0 for the default.
type valueType struct {
	Type string `json:"type"`
	Size int    `json:"size"`
}

var (
	boolType   = valueType{"bool", 1}
	doubleType = valueType{"double", 64}
)

func (t valueType) bits() int {
	switch {
	case t.Size != 0:
		return t.Size
	case t.Type == "bool":
		return 1
	case t.Type == "rational":
		return 128
	}
	return 64
}

type annotation struct {
	id        string
	Alias     string    `json:"alias,omitempty"`
	AppliesTo []string  `json:"applies-to"`
	Type      valueType `json:"type"`
	// ProbabilityType is there if each entity has a distribution of values.
	ProbabilityType *valueType `json:"probability-type,omitempty"`
}

// annotations are a JSON object with an entry for each id. Their order matters:
// the first reward structure is the default.
type annotations []annotation

func (all *annotations) UnmarshalJSON(data []byte) error {
	d := json.NewDecoder(bytes.NewReader(data))
	opening, err := d.Token()
	if err != nil || opening == nil {
		return err
	}
	if opening != json.Delim('{') {
		return errors.New("a group of annotations must be an object")
	}
	for d.More() {
		id, err := d.Token()
		if err != nil {
			return err
		}
		a := annotation{id: id.(string)}
		if err := d.Decode(&a); err != nil {
			return err
		}
		*all = append(*all, a)
	}
	return nil
}

func (all annotations) MarshalJSON() ([]byte, error) {
	var entries [][]byte
	for _, a := range all {
		value, err := json.Marshal(a)
		if err != nil {
			return nil, err
		}
		entries = append(entries, fmt.Appendf(nil, "%q:%s", a.id, value)) // ids are plain ASCII
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(entries, []byte(","))), nil
}

type valuations struct {
	Unique  bool    `json:"unique"`
	Classes []class `json:"classes"`
}

// A class lists the fields of a state's record, from its lowest bit.
type class struct {
	Fields []field `json:"variables"`
}

// A field is a variable or some bits of padding.
type field struct {
	Name     string     `json:"name,omitempty"`
	Type     *valueType `json:"type,omitempty"`
	Offset   int        `json:"offset,omitempty"`
	Optional bool       `json:"is-optional,omitempty"`
	Padding  int        `json:"padding,omitempty"`
}
