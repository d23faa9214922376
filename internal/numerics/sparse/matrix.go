// Package sparse multiplies a vector by one sparse matrix, many times over.
//
// Models made of components repeat the same moves in state after state. With
// similar states side by side, eight consecutive rows read eight consecutive
// entries of the vector, so the matrix is stored as short diagonals that need
// no gather, and each distinct run of eight values is stored once.
package sparse

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/base/huge"
	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

const lanes = kernel.Lanes

// An Entry is a value in a column. Entries in the same column add up.
type Entry struct {
	Column int32
	Value  float64
}

// Rows appends the entries of a row to a list.
type Rows func(list []Entry, row int32) []Entry

// A Matrix is square. Its vectors are padded and may be reordered: entry i is
// at Place(i).
type Matrix struct {
	size  int
	order []int32 // the row at each place, less the padding
	place []int32
	start []int32
	// Either short diagonals, or compressed rows.
	terms   []kernel.Term
	columns []int32
	values  []float64
}

// New stores the matrix in the layout that multiplies fastest.
func New(size int, rows Rows) *Matrix {
	m := &Matrix{size: size}
	m.arrange(nil)
	if !kernel.Vectorized() {
		m.compress(rows)
		return m
	}
	const stride, leastSamples = 13, 8 // slices between samples, and how many make a comparison
	if size > leastSamples*lanes*stride {
		if order := groupAlike(size, rows); order != nil {
			natural := m.sample(rows, stride)
			m.arrange(order)
			if m.sample(rows, stride) >= natural {
				m.arrange(nil)
			}
		}
	}
	if !m.slice(rows) {
		m.compress(rows)
	}
	return m
}

// Place is where entry i of a vector is kept.
func (m *Matrix) Place(i int32) int32 { return m.place[i] }

// Bytes is the memory that one multiplication reads or writes.
func (m *Matrix) Bytes() int {
	return 4*len(m.start) + 8*len(m.terms) + 4*len(m.columns) + 8*len(m.values) + 16*m.size
}

// Seconds predicts the time of one multiplication on one core.
func (m *Matrix) Seconds() float64 {
	entries := cost.ProductDiagonal*float64(len(m.terms)) + cost.ProductEntry*float64(len(m.columns))
	return cost.ProductCall + entries + cost.ProductRow*float64(m.size)
}

func (m *Matrix) slices() int { return kernel.Padded(m.size) / lanes }

func (m *Matrix) arrange(order []int32) {
	m.order = order
	if order == nil {
		m.order = make([]int32, m.size)
		for i := range m.order {
			m.order[i] = int32(i)
		}
	}
	m.place = make([]int32, m.size)
	for at, row := range m.order {
		m.place[row] = int32(at + lanes)
	}
}

// groupAlike orders the rows so that those with the same pattern of offsets are
// neighbours. It returns nil if few rows are alike.
func groupAlike(size int, rows Rows) []int32 {
	classes := map[uint64]int32{}
	class, next := make([]int32, size), []int32{0}
	var list []Entry
	for row := range int32(size) {
		list = rows(list[:0], row)
		const golden = 0x9e3779b97f4a7c15 // an odd multiplier that mixes well
		pattern := uint64(len(list))
		for _, e := range list {
			pattern = (pattern ^ uint64(e.Column-row) ^ pattern>>32) * golden
		}
		number, ok := classes[pattern]
		if !ok {
			number = int32(len(classes))
			if len(classes) > size/(2*lanes) {
				return nil
			}
			classes[pattern], next = number, append(next, 0)
		}
		class[row] = number
		next[number+1]++
	}
	for k := 1; k < len(next); k++ {
		next[k] += next[k-1]
	}
	order := make([]int32, size)
	for row, number := range class {
		order[next[number]] = int32(row)
		next[number]++
	}
	return order
}

// A slicer finds the diagonals of one slice of rows after another.
type slicer struct {
	slot    []int32 // for a column, its index in columns if it is there
	columns []int32
	values  [][lanes]float64
	list    []Entry
	entries int
}

func (m *Matrix) slicer() *slicer { return &slicer{slot: make([]int32, m.size+lanes)} }

func (s *slicer) read(m *Matrix, rows Rows, slice int) {
	s.columns, s.values = s.columns[:0], s.values[:0]
	for lane, row := range m.order[slice*lanes : min((slice+1)*lanes, m.size)] {
		s.list = rows(s.list[:0], row)
		s.entries += len(s.list)
		for _, e := range s.list {
			column := m.place[e.Column] - int32(lane)
			slot := s.slot[column]
			if int(slot) >= len(s.columns) || s.columns[slot] != column {
				slot = int32(len(s.columns))
				s.slot[column], s.columns, s.values = slot, append(s.columns, column), append(s.values, [lanes]float64{})
			}
			s.values[slot][lane] += e.Value
		}
	}
}

// sample counts the diagonals in some of the slices.
func (m *Matrix) sample(rows Rows, stride int) (terms int) {
	s := m.slicer()
	for slice := 0; slice < m.slices(); slice += stride {
		s.read(m, rows, slice)
		terms += len(s.columns)
	}
	return terms
}

// slice stores the matrix as diagonals, unless their values rarely repeat.
func (m *Matrix) slice(rows Rows) bool {
	s, known := m.slicer(), map[[lanes]uint64]int32{}
	m.start = make([]int32, 1, m.slices()+1)
	// A large list that grew by appending would be in memory twice. A sample tells its size.
	const large, stride, spare = 1 << 18, 61, 1.1
	if m.size > large {
		m.terms = huge.Room[kernel.Term](int(spare * stride * float64(m.sample(rows, stride))))
	}
	for slice := range m.slices() {
		s.read(m, rows, slice)
		for i, column := range s.columns {
			var key [lanes]uint64
			for lane, value := range s.values[i] {
				key[lane] = math.Float64bits(value)
			}
			at, ok := known[key]
			if !ok {
				at = int32(len(m.values))
				known[key], m.values = at, append(m.values, s.values[i][:]...)
			}
			m.terms = append(m.terms, kernel.Term{Column: column, Value: at})
		}
		m.start = append(m.start, int32(len(m.terms)))
		// Compressed rows take 12 bytes an entry. A small table is always fine, and offsets have 32 bits.
		const smallTable, largestTable = 1 << 16, 1 << 30
		if len(m.values) > min(smallTable+s.entries*3/2, largestTable) {
			m.terms, m.values = nil, nil
			return false
		}
	}
	return true
}

func (m *Matrix) compress(rows Rows) {
	m.start = make([]int32, 1, m.size+1)
	var list []Entry
	for _, row := range m.order {
		list = rows(list[:0], row)
		for _, e := range list {
			m.columns, m.values = append(m.columns, m.place[e.Column]), append(m.values, e.Value)
		}
		m.start = append(m.start, int32(len(m.columns)))
	}
}

// multiply computes the slices from..to-1 of dst = m·src + Floor.
func (m *Matrix) multiply(dst, src []float64, from, to int) {
	if m.terms != nil {
		kernel.Diagonals(dst[(from+1)*lanes:], src, m.start[from:to+1], m.terms, m.values)
		return
	}
	for row := from * lanes; row < min(to*lanes, m.size); row++ {
		dst[row+lanes] = m.dot(row, src)
	}
}

// recur is kernel.Recur on the slices from..to-1.
func (m *Matrix) recur(dst, src, total []float64, weight float64, from, to int) (largest float64) {
	if m.terms != nil {
		first := (from + 1) * lanes
		return kernel.Recur(dst[first:], src, m.start[from:to+1], m.terms, m.values, total[first:], weight)
	}
	for row := from * lanes; row < min(to*lanes, m.size); row++ {
		x := 2*m.dot(row, src) - dst[row+lanes]
		dst[row+lanes] = x
		total[row+lanes] += weight * x
		if size := math.Abs(x); size > largest {
			largest = size
		}
	}
	return largest
}

// dot multiplies one compressed row.
func (m *Matrix) dot(row int, x []float64) float64 {
	sum, values := kernel.Floor, m.values[m.start[row]:m.start[row+1]]
	for i, column := range m.columns[m.start[row]:m.start[row+1]] {
		sum += values[i] * x[column]
	}
	return sum
}
