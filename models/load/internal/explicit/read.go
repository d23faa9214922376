// Package explicit reads models that list their transitions: the formats of
// MRMC, PRISM and Storm, Storm's DRN, and a spreadsheet's table.
package explicit

import (
	"bytes"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A reader collects a model from one file or several.
type reader struct {
	job   *job.Job
	model *mrm.Model
	space *mrm.Space
	// states is the number of states, or the limit while that is unknown.
	states int
	// byPRISM says that a comment at the top names PRISM as the writer.
	byPRISM bool
	// sections says that a heading ends a part of the file, as in a .pexp.
	sections   bool
	structures []*structure
	// averaged says that the rewards came from a DRN file.
	averaged bool
	// names is empty unless the states have them.
	names stateNames
	// kept counts the bytes of the model so far, and memory is the job's limit.
	kept, memory float64
	// warnedOfDiagonal keeps a rounded matrix to one warning.
	warnedOfDiagonal bool
	// read has the companions of each role that were read.
	read [holdsImpulses + 1][]string
}

// Read reads the model whose transitions are in l, with the named companions. If
// search is set, it also looks for those beside the file.
func Read(j *job.Job, l *textio.Lines, named Companions, search bool) (*mrm.Model, error) {
	r := &reader{job: j, model: &mrm.Model{Name: l.Name}, space: new(mrm.Space), states: chain.MaxSize}
	r.memory = j.Memory()
	first, err := r.firstFields(l)
	if err != nil {
		return nil, err
	}
	l.Back()
	whole := first[0][0] == '@' // whether the one file holds everything
	if whole {
		err = r.drn(l)
	} else {
		err = r.transitions(l)
	}
	if err == nil && r.model.Format == mrm.FormatPRISM && l.Next() {
		l.Back()
		whole = true
		err = r.remainingSections(l)
	}
	if err == nil {
		err = l.Finish()
	}
	if err == nil {
		err = r.companions(l.Name, named, search && !whole)
	}
	if err == nil {
		err = r.labelNamedStates(l)
	}
	if err != nil {
		return nil, err
	}
	for _, s := range r.structures {
		reward := mrm.FixedReward(s.name, s.Rewards)
		reward.Averaged, reward.Ambiguous = r.averaged && s.HasImpulses(), s.ambiguous
		r.model.Rewards = append(r.model.Rewards, reward)
	}
	r.model.SetSpace(r.space)
	return r.model, nil
}

// firstFields skips to the first line with content, and refuses a file whose
// heading says that it is no CTMC.
func (r *reader) firstFields(l *textio.Lines) ([][]byte, error) {
	for l.Next() {
		if err := r.affordLine(l); err != nil {
			return nil, err
		}
		if fields := l.Fields(); len(fields) > 0 {
			return fields, nil
		}
		r.byPRISM = r.byPRISM || textio.Is(bytes.Join(bytes.Fields(l.Line()), []byte(" ")), "// Exported by prism")
		if kind, ok := strings.CutPrefix(heading(l), "transitions ("); ok && kind != "ctmc)" {
			return nil, refuseType(l, strings.TrimSuffix(kind, ")"))
		}
	}
	return nil, l.Errorf("the file is empty")
}

func refuseType(l *textio.Lines, kind string) error {
	return l.Errorf("%.20s models are not supported; the model must be a CTMC", strings.ToUpper(kind))
}

// heading returns the words of a # comment line in lower case, or "".
func heading(l *textio.Lines) string {
	text, ok := bytes.CutPrefix(bytes.TrimSpace(l.Line()), []byte("#"))
	if !ok {
		return ""
	}
	return strings.ToLower(strings.Join(strings.Fields(string(text)), " "))
}

// The headings of the parts of a .pexp file.
const (
	statesHeading    = "states"
	labelsHeading    = "labels"
	structureHeading = "reward structure"
	ratesHeading     = "state rewards"
	impulsesHeading  = "transition rewards"
)

func isSection(heading string) bool {
	switch heading {
	case statesHeading, labelsHeading, ratesHeading, impulsesHeading, structureHeading:
		return true
	}
	rest, ok := strings.CutPrefix(heading, structureHeading)
	return ok && strings.ContainsAny(rest, `":“„`)
}

// next returns the fields of the next line that has some. It returns nil at the
// end of the file or of a section, and when the job is cancelled.
func (r *reader) next(l *textio.Lines) [][]byte {
	for l.Next() {
		if l.Number%(1<<16) == 0 {
			if err := r.job.Step("reading "+l.Name, l.Fraction()); err != nil {
				l.Stop(err)
				return nil
			}
		}
		if err := r.affordLine(l); err != nil {
			l.Stop(err)
			return nil
		}
		if fields := l.Fields(); len(fields) > 0 {
			return fields
		}
		if r.sections && isSection(heading(l)) {
			l.Back()
			return nil
		}
	}
	return nil
}

func (r *reader) remainingSections(l *textio.Lines) (err error) {
	r.sections = true
	for name := ""; err == nil && l.Next(); {
		switch h := heading(l); {
		case h == statesHeading:
			err = r.valuations(l)
		case h == labelsHeading:
			err = r.labels(l)
		case h == ratesHeading, h == impulsesHeading:
			err = r.rewards(l, r.structureFor(name, h == impulsesHeading), h == impulsesHeading)
			name = ""
		case isSection(h):
			name = structureName(l)
		case len(l.Fields()) > 0:
			err = l.Errorf("expected a heading such as # Labels before this line")
		}
	}
	r.sections = false
	return err
}

// state reads the name of a state, or else its number.
func (r *reader) state(l *textio.Lines, field []byte) (int32, error) {
	if r.names.list != nil {
		if s, ok := r.names.numbers[string(textio.Unquote(field))]; ok {
			return s, nil
		}
		if r.names.numerals || !textio.IsNumeral(field) {
			return 0, r.unknownName(l, textio.Unquote(field))
		}
	}
	number, ok := l.State(field)
	if s := number - r.model.Origin; ok && 0 <= s && s < r.states {
		return int32(s), nil
	}
	if !ok {
		return 0, l.Errorf("%s is not the number of a state", textio.Quote(field))
	}
	return 0, l.Errorf("there is no state %d: the states are %d to %d",
		number, r.model.Origin, r.states-1+r.model.Origin)
}

// count reads a number of states or transitions.
func count(l *textio.Lines, field []byte, what string) (int, error) {
	n, ok := textio.Whole(field)
	if !ok {
		return 0, l.Errorf("%s is not a number of %s", textio.Quote(field), what)
	}
	if n > chain.MaxSize {
		return 0, l.Errorf("%d %s are more than the limit of %d", n, what, chain.MaxSize)
	}
	return n, nil
}

// miscount reports a number of lines that differs from the header's. The promised
// number is negative if the header gave none.
func miscount(l *textio.Lines, promised, found int, what string) error {
	switch {
	case promised < 0 || promised == found:
		return l.Err()
	case found < promised:
		return l.Errorf("the file is cut short: its header promises %d %s, but it has %d", promised, what, found)
	}
	return l.Errorf("the header promises %d %s, but the file has %d", promised, what, found)
}
