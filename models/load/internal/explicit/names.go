package explicit

import (
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// stateNames numbers the named states of a table, in the order in which they occur.
type stateNames struct {
	list    []string
	numbers map[string]int32
	// folded has each name by its spelling in lower case and without spaces.
	folded map[string]string
	// aliases are the other spellings that the side of a square table has. They are in numbers too.
	aliases []string
	// numerals says that some names are numbers, so a number in another file can mean only a name.
	numerals bool
}

// has reports whether a field of a companion file names a state.
func (names *stateNames) has(field []byte) bool {
	_, ok := names.numbers[string(textio.Unquote(field))]
	return ok
}

func fold(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "")) }

// row finds the state of a square table's row, which may be spelled in another case than its column.
func (names *stateNames) row(cell []byte) (s int32, ok bool) {
	name := string(cell)
	if s, ok = names.numbers[name]; ok {
		return s, true
	}
	if s, ok = names.numbers[names.folded[fold(name)]]; ok {
		names.numbers[name], names.aliases = s, append(names.aliases, name)
	}
	return s, ok
}

// namedState returns the number of a state, which may be a new one.
func (r *reader) namedState(l *textio.Lines, cell []byte) (int32, error) {
	names := &r.names
	if s, ok := names.numbers[string(cell)]; ok {
		return s, nil
	}
	switch {
	case len(cell) == 0:
		return 0, l.Errorf("the name of a state is missing")
	case cell[0] == '#' || cell[0] == '%': // a spreadsheet's #REF!, or a row that was meant as a comment
		return 0, l.Errorf("%s cannot be the name of a state; a comment starts with # and a space", textio.Quote(cell))
	case len(names.list) == maxLabels:
		return 0, l.Errorf("there are more than the limit of %d named states; give them numbers", maxLabels)
	case names.list == nil:
		names.numbers, names.folded = map[string]int32{}, map[string]string{}
	}
	name, s := string(cell), int32(len(names.list))
	folded := fold(name)
	if like, ok := names.folded[folded]; ok {
		r.job.Warnf("%s:%d: %q and %q are read as two states", l.Name, l.Number, like, name)
	}
	names.list, names.numbers[name], names.folded[folded] = append(names.list, name), s, name
	const entryBytes = 256 // in these maps, and as a label
	return s, r.keep(l, float64(entryBytes+2*len(name)))
}

func (r *reader) unknownName(l *textio.Lines, name []byte) error {
	return l.Errorf("there is no state %s%s", textio.Quote(name), suggest.Hint(string(name), r.names.list))
}

// warnOfUnentered points out a named state that nothing leads to, which is how a misspelt name often shows.
func (r *reader) warnOfUnentered(l *textio.Lines) {
	if r.names.list == nil {
		return
	}
	entered := make([]bool, r.states)
	entered[r.names.numbers["init"]] = true // or the first, without such a name
	for _, s := range r.space.To {
		entered[s] = true
	}
	if s := slices.Index(entered, false); s >= 0 {
		r.job.Warnf("%s: no transition leads to the state %q; is its name spelled the same everywhere?",
			l.Name, r.names.list[s])
	}
}

// labelNamedStates makes a label of each name. A file of labels may have done so already.
func (r *reader) labelNamedStates(l *textio.Lines) error {
	for _, name := range slices.Concat(r.names.list, r.names.aliases) {
		s := r.names.numbers[name]
		own := expr.Predicate(func(env *expr.Env) bool { return env.State == s })
		if r.model.AddLabel(mrm.Label{Name: name, Value: own}) {
			continue
		}
		declared, err := r.model.Where(r.job, r.space, r.model.Label(name).Value)
		if err != nil {
			return err
		}
		if !slices.Equal(declared.Members(), []int32{s}) {
			return l.Errorf("%q names a state here, and other states in %s, which is ambiguous; rename one",
				name, r.read[holdsLabels][0])
		}
	}
	return nil
}
