package sparse

import (
	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// A Walk is the sequence x, Mx, M²x, ... Its steps allocate nothing.
type Walk struct {
	// X is the current vector, indexed by the matrix's places.
	X []float64
	// Steps is the number of multiplications so far.
	Steps int

	matrix *Matrix
	next   []float64
	team   *job.Team
	part   func(int)
}

// Walk starts from the vector x. The caller closes the team.
func (m *Matrix) Walk(team *job.Team, x []float64) *Walk {
	length := m.Length()
	w := &Walk{X: huge.Make[float64](length), next: huge.Make[float64](length), matrix: m, team: team}
	for i, value := range x {
		w.X[m.place[i]] = value
	}
	w.part = func(part int) {
		from, to := team.Share(part, m.slices())
		m.multiply(w.next, w.X, from, to)
	}
	return w
}

// Step multiplies once.
func (w *Walk) Step() {
	w.team.Do(w.part)
	w.X, w.next = w.next, w.X
	w.Steps++
}

// Range returns the least and the greatest entry.
func (w *Walk) Range() (least, most float64) {
	least, most = w.X[lanes], w.X[lanes]
	for _, x := range w.X[lanes : lanes+w.matrix.size] {
		if x < least {
			least = x
		}
		if x > most {
			most = x
		}
	}
	return least, most
}
