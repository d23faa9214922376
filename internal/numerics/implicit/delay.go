package implicit

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// PerLane holds one number for each lane.
type PerLane = [kernel.Lanes]float64

// A Delay is one delay differential equation in each lane. For x ≥ 0,
//
//	Mass[s]·U′(s, x) = Source[s] - Leak[s]·U(s, x) + Σ Rate[e]·(U(target of e, x - Drop[e]·Span) - U(s, x))
//
// and U is 0 for x < 0. A state without mass has an algebraic equation. It is solved by the method
// of steps, one stretch of length Span after another. "circle" in docs/stiff.md derives the errors.
type Delay struct {
	*Layout
	Mass, Source, Rate []float64
	// Leak has a complex row for each state.
	Leak []float64
	Span float64
	// Delta bounds the relative error of a mass, source or rate, of a sum over
	// one state's moves, and of a leak as a share of the state's Pace.
	Delta float64

	// Size is the unit in which each state's errors are measured.
	// Pace is at least the sum of its rates and the size of its leak.
	Size, Pace []float64
	// An error made at x counts exp(Growth·d) times at x + d.
	Growth PerLane
	// Tolerance is the Passing error to aim at, at the last place.
	Tolerance PerLane

	Watch []int32
	// Seconds, if positive, limits the predicted time of the work done. Beyond it the error is cost.ErrSlow.
	Seconds float64
}

// A Place is the x that lies some Share of the way through a stretch. A Share of 1 gives the limit from the left.
type Place struct {
	Stretch int
	Share   *big.Rat
}

// A Reading has a complex row for each watched state.
type Reading struct {
	Values []float64
	Errors
}

// Errors bound the residual so far, with its growth. It is the sum of two parts. One is at most
// Lasting·Pace·Size everywhere. The other is Mass·Size times something whose integral over x is at most Passing.
type Errors struct{ Passing, Lasting PerLane }

// A march is a Delay on its way. Every stretch has the same mesh, so a delayed term is one of an earlier step.
type march struct {
	*Delay
	job    *job.Job
	places []Place
	// order lists the places from left to right, and those from due on are still ahead.
	order    []int32
	due      int
	readings []Reading

	// mesh gives each step's length as Span/2^depth.
	mesh    []int
	deepest int
	stages  map[int]*stage
	// history[k mod len][p] is step p of stretch k.
	history [][]piece
	blocks
	// Errors have grown up to the start of the current step.
	Errors
	// end is the last place, in stretches.
	end   float64
	spent float64
}

// March returns a Reading for each place.
func March(j *job.Job, d *Delay, places []Place) ([]Reading, error) {
	m := &march{Delay: d, job: j, places: places, readings: make([]Reading, len(places)), stages: map[int]*stage{}}
	m.order = chain.Identity(len(places))
	slices.SortFunc(m.order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(places[a].Stretch, places[b].Stretch), places[a].Share.Cmp(places[b].Share))
	})
	last := places[m.order[len(places)-1]]
	m.end = float64(last.Stretch) + exact.Float(last.Share)
	// A delayed term may jump at the start of a stretch, and the fast states then take a moment to follow it.
	first := d.firstDepth()
	m.mesh, m.deepest = []int{first}, first+extraDepth
	for depth := first; depth > 0; depth-- {
		m.mesh = append(m.mesh, depth)
	}
	m.blocks = newBlocks(d)
	for m.due < len(places) {
		if err := m.fromTheStart(); err != nil {
			return nil, err
		}
	}
	return m.readings, nil
}

// extraDepth is how often the first step may be halved. By then the series converges whatever the vector is.
const extraDepth = 2

// firstDepth is that of a step whose γ is at most half of the shortest stay.
func (d *Delay) firstDepth() int {
	return int(math.Ceil(math.Log2(max(2*d.Stiffness()/stride, 1))))
}

// Stiffness is the number of the shortest stays that fit in a stretch. It must not exceed MaxStiffness.
func (d *Delay) Stiffness() (stays float64) {
	for s, mass := range d.Mass {
		if mass > 0 {
			stays = max(stays, d.Pace[s]/mass*d.Span)
		}
	}
	return stays
}

// longestDrop is the number of stretches that must be remembered.
func (l *Layout) longestDrop() (longest int) {
	for _, column := range l.moves.Columns {
		_, drop := l.target(column)
		longest = max(longest, drop)
	}
	return longest
}

// fromTheStart goes on until all places are read, or until a later stretch has needed a finer mesh than its history has.
func (m *march) fromTheStart() error {
	m.due, m.Errors = 0, Errors{}
	m.history = make([][]piece, m.longestDrop()+1)
	clear(m.start)
	for stretch := 0; ; stretch++ {
		for p, from := 0, 0.0; p < len(m.mesh); {
			if err := m.job.Context.Err(); err != nil {
				return err
			} else if m.Seconds > 0 && m.spent > m.Seconds {
				return cost.ErrSlow
			}
			own, converged := m.step(stretch, p, from)
			if !converged && m.mesh[p] < m.deepest {
				if m.refine(p); stretch > 0 {
					return nil
				}
				continue
			}
			m.accept(own)
			length := math.Ldexp(1, -m.mesh[p])
			if m.read(own, stretch, from, length); m.due == len(m.places) {
				return nil
			}
			m.Errors = m.after(length)
			p, from = p+1, from+length
		}
	}
}

// refine halves step p, and the later ones that are no shorter, since a steep front moves to the right.
func (m *march) refine(p int) {
	finer := slices.Clone(m.mesh[:p])
	for _, depth := range m.mesh[p:] {
		if depth <= m.mesh[p] {
			finer = append(finer, depth+1, depth+1)
		} else {
			finer = append(finer, depth)
		}
	}
	m.mesh = finer
}

// step expands step p of a stretch, which begins some share of the way through it.
func (m *march) step(stretch, p int, from float64) (own *piece, converged bool) {
	st := m.stages[m.mesh[p]]
	if st == nil {
		if len(m.history) == 1 { // no step of another length comes back soon
			clear(m.stages)
		}
		st = m.newStage(math.Ldexp(m.Span, -m.mesh[p])/stride, &m.blocks)
		m.stages[m.mesh[p]] = st
		m.spent += m.lanePrice().factor
	}
	earlier := make([]*piece, len(st.delayed))
	for k, term := range st.delayed {
		if term.drop <= stretch {
			earlier[k] = m.pieceAt(stretch-term.drop, p)
		}
	}
	ahead, steps := m.Span*(m.end-float64(stretch)-from), (math.Floor(m.end)+1)*float64(len(m.mesh))
	tolerance := m.Tolerance
	for lane, growth := range m.Growth {
		tolerance[lane] *= math.Exp(-growth*ahead) / steps
	}
	own = m.pieceAt(stretch, p)
	converged = st.expand(own, earlier, tolerance)
	m.spent += float64(own.count) * m.lanePrice().term
	return own, converged
}

// pieceAt returns the room for a step. Without delays all steps share one.
func (m *march) pieceAt(stretch, p int) *piece {
	if len(m.history) == 1 {
		p = 0
	}
	pieces := &m.history[stretch%len(m.history)]
	for len(*pieces) <= p {
		*pieces = append(*pieces, piece{})
	}
	return &(*pieces)[p]
}

// accept moves on to the end of a step, and adds its errors.
func (m *march) accept(own *piece) {
	m.takeSum()
	for lane := range kernel.Lanes {
		m.Passing[lane] += own.Passing[lane]
		m.Lasting[lane] = worse(m.Lasting[lane], own.Lasting[lane])
	}
}

// after returns the errors some share of a stretch further on.
func (m *march) after(share float64) Errors {
	later := m.Errors
	for lane, growth := range m.Growth {
		grown := math.Exp(growth * share * m.Span)
		later.Passing[lane] *= grown
		later.Lasting[lane] *= grown
	}
	return later
}

// read evaluates a step at the places that lie in it.
func (m *march) read(own *piece, stretch int, from, length float64) {
	for ; m.due < len(m.order) && m.places[m.order[m.due]].Stretch == stretch; m.due++ {
		k := m.order[m.due]
		gone := exact.Sub(m.places[k].Share, new(big.Rat).SetFloat64(from))
		if gone.Cmp(new(big.Rat).SetFloat64(length)) > 0 {
			return
		}
		polynomials := laguerre(stride * exact.Float(gone) / length)
		r := Reading{Values: make([]float64, len(m.Watch)*width), Errors: m.after(exact.Float(gone))}
		for n, term := range own.terms[:own.count] {
			for i, state := range m.Watch {
				for k, y := range kernel.RowOf(term.y, int(m.row[state])) {
					r.Values[i*width+k] += polynomials[n] * y
				}
			}
		}
		for lane, reading := range own.readingError() {
			r.Passing[lane] += reading
		}
		m.readings[k] = r
	}
}
