package explicit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

type structure struct {
	name string
	chain.Rewards
	hasRates, hasImpulses bool
	// ambiguous is the error for questions about impulses that fit several transitions.
	ambiguous error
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
		case r.names.has(fields[0]):
			l.Back()
			return promised, nil
		case len(fields) == 2 && textio.Is(fields[0], "states"):
		case len(fields) == 2 && textio.Is(fields[0], "transitions"):
			if promised, err = count(l, fields[1], "entries"); err != nil {
				return 0, err
			}
		case len(fields) == 2 && !r.isRow(fields) && (impulses || r.counted(l)):
			if states, ok := textio.Whole(fields[0]); !ok || states != r.states {
				return 0, l.Errorf("expected the numbers of states and of entries, but the model has %d states, "+
					"not %s", r.states, textio.Quote(fields[0]))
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
	alwaysCounted := r.model.Format == mrm.FormatPRISM && strings.Contains(strings.ToLower(l.Name), ".srew")
	return alwaysCounted || r.model.Origin == 0 && states == r.states
}

func (r *reader) rewards(l *textio.Lines, s *structure, impulses bool) error {
	promised, err := r.rewardHeader(l, s, impulses)
	if err != nil {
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
	if err := r.keep(l, 8*float64(r.states)); err != nil {
		return 0, err
	}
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
	if r.model.Format == mrm.FormatTable && s.hasImpulses {
		return 0, l.Errorf("the table has a column of impulses too, which is ambiguous; remove one")
	}
	s.hasImpulses, s.Impulse, s.ambiguous = true, nil, nil
	finder, origin := newFinder(r.space.Chain), int32(r.model.Origin)
	var taken chain.Set
	unfinished := map[[2]int32]int{} // the line of a pair that needs more entries
	add := func(from, to int32, impulse float64) error {
		found++
		if taken == nil {
			const searchBytes = 5 // a mark in taken, and a place in the finder
			edges := float64(len(finder.To))
			if err := cmp.Or(r.afford(l, (8+searchBytes)*edges), r.keep(l, 8*edges)); err != nil {
				return err
			}
			s.Impulse, taken = make([]float64, len(finder.To)), make(chain.Set, len(finder.To))
		}
		matches := finder.between(from, to)
		at := slices.IndexFunc(matches, func(e int32) bool { return !taken[e] })
		switch {
		case len(matches) == 0:
			return l.Errorf("this impulse is on the transition from %d to %d, which does not exist",
				from+origin, to+origin)
		case at < 0:
			return l.Errorf("the transition from %d to %d has more than one impulse, which is ambiguous",
				from+origin, to+origin)
		case at+1 == len(matches):
			delete(unfinished, [2]int32{from, to})
		case impulse > 0:
			unfinished[[2]int32{from, to}] = l.Number
		}
		s.Impulse[matches[at]], taken[matches[at]] = impulse, true
		return nil
	}
	for fields := r.next(l); fields != nil; fields = r.next(l) {
		if err := r.entries(l, fields, "impulse", true, add); err != nil {
			return 0, err
		}
	}
	if len(unfinished) > 0 {
		s.ambiguous = fmt.Errorf("%s:%d: this impulse is ambiguous: it fits several parallel transitions; "+
			"give one entry for each, in their order, or load the model's PRISM source",
			l.Name, slices.Min(slices.Collect(maps.Values(unfinished))))
	}
	return found, nil
}

// A finder looks up transitions by their ends. It indexes only long rows.
type finder struct {
	*chain.Chain
	// indexed has the transitions of a row in the order of their targets.
	indexed map[int32][]int32
	matches []int32
}

func newFinder(c *chain.Chain) *finder { return &finder{Chain: c, indexed: map[int32][]int32{}} }

func (f *finder) between(from, to int32) []int32 {
	const longRow = 64
	first, end := f.Row(from)
	if end-first > longRow {
		row := f.indexed[from]
		if row == nil {
			row = make([]int32, end-first)
			for i := range row {
				row[i] = first + int32(i)
			}
			slices.SortStableFunc(row, func(a, b int32) int { return cmp.Compare(f.To[a], f.To[b]) })
			f.indexed[from] = row
		}
		start := func(target int32) int {
			return sort.Search(len(row), func(i int) bool { return f.To[row[i]] >= target })
		}
		return row[start(to):start(to+1)]
	}
	f.matches = f.matches[:0]
	for e := first; e < end; e++ {
		if f.To[e] == to {
			f.matches = append(f.matches, e)
		}
	}
	return f.matches
}
