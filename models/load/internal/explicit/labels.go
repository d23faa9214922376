package explicit

import (
	"bytes"
	"maps"
	"regexp"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

var numberedLabel = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(\d+)\s*=\s*["“”„]([^"“”„]*)["“”„]`)
})

// declare adds a label, and returns its set for filling in.
func (r *reader) declare(l *textio.Lines, name string) (chain.Set, error) {
	if r.model.Label(name) != nil {
		return nil, l.Errorf("the label %s is declared twice", name)
	}
	if len(r.model.Labels) >= maxLabels {
		return nil, l.Errorf("there are more than the limit of %d labels", maxLabels)
	}
	if err := r.keep(l, float64(r.states)); err != nil {
		return nil, err
	}
	set := make(chain.Set, r.states)
	r.model.AddLabel(mrm.SetLabel(name, set))
	return set, nil
}

const maxLabels = 50_000

// declarations reads the head of a label file in either style. It returns the
// sets by the word that stands for them in the lines below.
func (r *reader) declarations(l *textio.Lines) (sets map[string]chain.Set, err error) {
	sets = map[string]chain.Set{}
	for inside := false; l.Next(); {
		h, fields := heading(l), l.Fields()
		switch {
		case h == "declaration":
			inside = true
		case h == "end" && inside:
			return sets, nil
		case inside:
			for _, name := range fields {
				if sets[string(name)], err = r.declare(l, string(name)); err != nil {
					return nil, err
				}
			}
		case len(fields) > 0:
			for _, match := range numberedLabel().FindAllSubmatch(l.Line(), -1) {
				if sets[string(match[1])], err = r.declare(l, string(match[2])); err != nil {
					return nil, err
				}
			}
			if len(sets) == 0 {
				return nil, l.Errorf(`expected #DECLARATION, or labels such as 0="init"`)
			}
			return sets, nil
		}
	}
	if len(sets) > 0 {
		return nil, l.Errorf("the file is cut short: #DECLARATION has no #END")
	}
	return sets, l.Err()
}

func (r *reader) labels(l *textio.Lines) error {
	sets, err := r.declarations(l)
	if err != nil {
		return err
	}
	for fields := r.next(l); fields != nil; fields = r.next(l) {
		number, first, _ := bytes.Cut(fields[0], []byte(":"))
		if r.names.has(fields[0]) {
			number, first = fields[0], nil
		}
		s, err := r.state(l, number)
		if err != nil {
			return err
		}
		fields[0] = first
		for _, field := range fields {
			if name := bytes.TrimPrefix(field, []byte(":")); len(name) > 0 {
				set := sets[string(name)]
				if set == nil {
					return l.Errorf("unknown label %s: it is not declared at the top of the file%s",
						textio.Quote(name), suggest.Hint(string(name), slices.Collect(maps.Keys(sets))))
				}
				set[s] = true
			}
		}
	}
	return l.Err()
}
