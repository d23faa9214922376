package explicit

import (
	"maps"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

type structure struct {
	name string
	chain.Rewards
	hasRates, hasImpulses bool
}

// structureName reads a heading such as: # Reward structure: "name"
func structureName(l *textio.Lines) string {
	const quotes = `"“”„`
	line := string(l.Line())
	if at := strings.IndexAny(line, quotes+":"); at >= 0 {
		return strings.Trim(strings.TrimSpace(strings.TrimPrefix(line[at:], ":")), quotes)
	}
	return ""
}

// structureFor returns the first structure of a name that still lacks the given half.
func (r *reader) structureFor(name string, impulses bool) *structure {
	for _, s := range r.structures {
		if s.name == name && (impulses && !s.hasImpulses || !impulses && !s.hasRates) {
			return s
		}
	}
	r.structures = append(r.structures, &structure{name: name})
	return r.structures[len(r.structures)-1]
}

// rewardHeader reads the name and counts at the top of a reward file, and
// returns the number of entries, or -1 if the file does not say.
func (r *reader) rewardHeader(l *textio.Lines, s *structure, impulses bool) (promised int, err error) {
	promised = -1
	for l.Next() {
		fields := l.Fields()
		switch {
		case len(fields) == 0:
			if strings.HasPrefix(heading(l), structureHeading) && s.name == "" {
				s.name = structureName(l)
			}
		case len(fields) == 2 && textio.Is(fields[0], "states"):
		case len(fields) == 2 && textio.Is(fields[0], "transitions"):
			if promised, err = count(l, fields[1], "entries"); err != nil {
				return 0, err
			}
		case len(fields) == 2 && (impulses || r.counted(l)):
			if states, ok := textio.Whole(fields[0]); !ok || states != r.states {
				return 0, l.Errorf("expected the numbers of states and of entries, but the model has %d states, not %s", r.states, textio.Quote(fields[0]))
			}
			return count(l, fields[1], "entries")
		default:
			l.Back()
			return promised, nil
		}
	}
	return promised, nil
}

// counted reports whether a first line of two numbers in a file of reward rates
// holds counts. With states from 0, the number of states is itself no state.
func (r *reader) counted(l *textio.Lines) bool {
	states, _ := textio.Whole(l.Fields()[0])
	return r.model.Origin == 0 && states == r.states || r.model.Format == mrm.FormatPRISM && strings.Contains(strings.ToLower(l.Name), ".srew")
}

func (r *reader) rewards(l *textio.Lines, s *structure, impulses bool) error {
	promised, err := r.rewardHeader(l, s, impulses)
	if err != nil {
		return err
	}
	if err := r.job.Reserve(8*float64(len(r.structures))*float64(r.states+len(r.space.To)), "reading "+l.Name, "use fewer reward structures"); err != nil {
		return err
	}
	read := r.rates
	if impulses {
		read = r.impulses
	}
	found, err := read(l, s)
	if err != nil {
		return err
	}
	if l.Number == 0 && l.Err() == nil {
		r.job.Warnf("%s is empty, so all its rewards are 0", l.Name)
	}
	return miscount(l, promised, found, "entries")
}

func (r *reader) rates(l *textio.Lines, s *structure) (found int, err error) {
	s.Reward, s.hasRates = make([]float64, r.states), true
	seen := make(chain.Set, r.states)
	for fields := r.next(l); fields != nil; fields = r.next(l) {
		if len(fields) != 2 {
			return 0, l.Errorf("expected a reward rate as: state rate")
		}
		state, err := r.state(l, fields[0])
		if err != nil {
			return 0, err
		}
		rate, err := l.Amount(fields[1], "reward")
		if err != nil {
			return 0, err
		}
		if seen[state] && rate != s.Reward[state] {
			return 0, l.Errorf("state %s has two different rewards, which is ambiguous", fields[0])
		}
		s.Reward[state], seen[state], found = rate, true, found+1
	}
	return found, nil
}

// impulses gives each entry to its transition. Parallel transitions need one
// entry each, in the same order; with fewer there is no telling which is meant.
func (r *reader) impulses(l *textio.Lines, s *structure) (found int, err error) {
	c := r.space.Chain
	s.hasImpulses = true
	var taken chain.Set
	unfinished := map[[2]int32]int{} // the line of a pair that needs more entries
	finder := newFinder(c)
	for fields := r.next(l); fields != nil; fields = r.next(l) {
		if len(fields) != 3 && len(fields) != 4 {
			return 0, l.Errorf("expected an impulse as: from to impulse")
		}
		from, to, impulse, err := r.triple(l, fields, "impulse")
		if err != nil {
			return 0, err
		}
		if found++; taken == nil {
			s.Impulse, taken = make([]float64, len(c.To)), make(chain.Set, len(c.To))
		}
		matches := finder.between(from, to)
		at := slices.IndexFunc(matches, func(e int32) bool { return !taken[e] })
		switch {
		case len(matches) == 0:
			return 0, l.Errorf("this impulse is on the transition from %s to %s, which does not exist", fields[0], fields[1])
		case at < 0:
			return 0, l.Errorf("the transition from %s to %s has more than one impulse, which is ambiguous", fields[0], fields[1])
		case at+1 < len(matches):
			unfinished[[2]int32{from, to}] = l.Number
		case at > 0:
			delete(unfinished, [2]int32{from, to})
		}
		s.Impulse[matches[at]], taken[matches[at]] = impulse, true
	}
	if len(unfinished) > 0 {
		l.Number = slices.Min(slices.Collect(maps.Values(unfinished)))
		return 0, l.Errorf("this impulse is ambiguous: it fits several parallel transitions; give one entry for each, in their order, or load the model's PRISM source")
	}
	return found, nil
}

// A finder looks up transitions by their ends. It indexes only long rows.
type finder struct {
	*chain.Chain
	indexed map[int32]map[int32][]int32
	matches []int32
}

func newFinder(c *chain.Chain) *finder {
	return &finder{Chain: c, indexed: map[int32]map[int32][]int32{}}
}

func (f *finder) between(from, to int32) []int32 {
	first, end := f.Row(from)
	if end-first > 64 {
		if f.indexed[from] == nil {
			f.indexed[from] = map[int32][]int32{}
			for e := first; e < end; e++ {
				f.indexed[from][f.To[e]] = append(f.indexed[from][f.To[e]], e)
			}
		}
		return f.indexed[from][to]
	}
	f.matches = f.matches[:0]
	for e := first; e < end; e++ {
		if f.To[e] == to {
			f.matches = append(f.matches, e)
		}
	}
	return f.matches
}
