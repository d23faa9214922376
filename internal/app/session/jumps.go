package session

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
)

// jumpRecords returns the further records that a figure needs, to draw the atoms
// of one point's distributions as jumps. A failure only costs the figure that detail.
func (s *Session) jumpRecords(ctx context.Context, m *Measure, records []report.Record) (more []report.Record) {
	if len(records) == 0 || !m.curve() {
		return nil
	}
	quantities, keys, err := s.quantities(m, records[0].Constants)
	if err != nil {
		return nil
	}
	for i, quantity := range quantities {
		c := &curve{quantity: quantity, relation: checker.AtMost}
		if m.Tail {
			c.relation = checker.Above
		}
		for _, r := range records {
			if r.Keys[0] == keys[i] && r.Keys[1].Name == "at" {
				c.known = append(c.known, r)
			}
		}
		slices.SortFunc(c.known, func(a, b report.Record) int { return cmp.Compare(placeOf(a), placeOf(b)) })
		if len(c.known) < 2 {
			continue
		}
		atoms, err := s.checker.Atoms(ctx, quantity)
		if err == nil {
			more = append(more, c.atAtoms(ctx, s.checker, atoms)...)
			continue
		}
		const visible = 4e-3 // a coarser error would show, and a finer one is slow beside a jump
		more = append(more, c.besideJumps(ctx, s.coarseChecker(visible))...)
	}
	for i := range more {
		more[i].FigureOnly = true
	}
	return more
}

// A curve is one distribution, with the records known of it in rising order.
type curve struct {
	quantity checker.Quantity
	relation checker.Relation
	known    []report.Record
}

func placeOf(r report.Record) float64 { return r.Keys[1].Value.(float64) }

// records returns one under the given key for each point, or nil if the checker fails.
func (c *curve) records(
	ctx context.Context, by *checker.Checker, key string, relation checker.Relation, points []float64,
) (records []report.Record) {
	table, err := by.Distribution(ctx, []checker.Quantity{c.quantity}, relation, points)
	if err != nil {
		return nil
	}
	for k, x := range points {
		r := c.known[0]
		r.Keys, r.Results = slices.Clone(r.Keys), table[0][k]
		r.Keys[1] = report.Field(key, x)
		records = append(records, r)
	}
	return records
}

// atAtoms returns the chance of each atom in the curve's range, and the curve's value there.
func (c *curve) atAtoms(ctx context.Context, by *checker.Checker, atoms []float64) []report.Record {
	const mostAtoms = 500 // more are closer than a line is wide
	from, to := placeOf(c.known[0]), placeOf(c.known[len(c.known)-1])
	atoms = slices.DeleteFunc(atoms, func(x float64) bool { return x < from || x > to })
	if len(atoms) == 0 || len(atoms) > mostAtoms {
		return nil
	}
	return append(c.records(ctx, by, "at", c.relation, atoms), c.records(ctx, by, "atom", checker.Exactly, atoms)...)
}

// rise is the most that the curve changes between two records, from any state.
func rise(a, b report.Record) float64 {
	most := 0.0
	for i := range a.Results {
		most = max(most, math.Abs(b.Results[i].Value-a.Results[i].Value))
	}
	return most
}

// besideJumps serves distributions whose atoms are not listed. It halves each step that rises
// much more than a neighbour's slope explains, until the rise is too narrow to be seen as a slope.
func (c *curve) besideJumps(ctx context.Context, by *checker.Checker) (more []report.Record) {
	const (
		leastJump = 0.01
		narrowest = 1e-3 // of the whole range
		steeper   = 2
	)
	known := c.known
	slope := func(k int) float64 {
		if k < 1 || k >= len(known) {
			return 0
		}
		return rise(known[k-1], known[k]) / (placeOf(known[k]) - placeOf(known[k-1]))
	}
	if placeOf(known[0]) == 0 {
		more = append(more, c.atomAtZero())
	}
	whole := placeOf(known[len(known)-1]) - placeOf(known[0])
	for k := 1; k < len(known); k++ {
		left, right := known[k-1], known[k]
		explained := steeper * max(slope(k-1), slope(k+1))
		for {
			width := placeOf(right) - placeOf(left)
			if !(rise(left, right) > explained*width+leastJump && width > narrowest*whole) {
				break
			}
			middle := c.records(ctx, by, "at", c.relation, []float64{placeOf(left) + width/2})
			if middle == nil {
				return more
			}
			more = append(more, middle[0])
			if rise(left, middle[0]) > rise(middle[0], right) {
				right = middle[0]
			} else {
				left = middle[0]
			}
		}
	}
	return more
}

// atomAtZero turns the curve's value at 0 into the atom there, since nothing lies below.
func (c *curve) atomAtZero() report.Record {
	r := c.known[0]
	r.Keys, r.Results = slices.Clone(r.Keys), slices.Clone(r.Results)
	r.Keys[1].Name = "atom"
	if c.relation == checker.Above {
		for i, x := range r.Results {
			r.Results[i].Value, r.Results[i].Lower, r.Results[i].Upper = 1-x.Value, 1-x.Upper, 1-x.Lower
		}
	}
	return r
}
