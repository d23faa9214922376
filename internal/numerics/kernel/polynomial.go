package kernel

// Elevate raises the degree of a polynomial in Bernstein form, and adds another:
//
//	b[k+1] = up[k]·b[k] + down[k]·b[k+1] + weight·c[k]
//
// with the old values of b on the right. The length of c is a multiple of Lanes.
func Elevate(b, c, up, down []float64, weight float64) { elevate(available, b, c, up, down, weight) }

func elevateGo(b, c, up, down []float64, weight float64) {
	previous, b := b[0], b[1:][:len(c)]
	for k, own := range b {
		b[k], previous = up[k]*previous+down[k]*own+weight*c[k], own
	}
}

// A Scan mixes each entry of a vector with the new value of its neighbour.
type Scan struct {
	a, b float64
	// For four entries at a time: what each adds to the four, and then what the neighbour before them does.
	rising, falling [20]float64
}

// NewScan gives the neighbour the weight a, and the entry itself b.
func NewScan(a, b float64) *Scan {
	s, powers := &Scan{a: a, b: b}, [5]float64{1, a, a * a, a * a * a, a * a * a * a}
	for to := range 4 {
		for from := range to + 1 {
			s.rising[4*from+to] = b * powers[to-from]
			s.falling[4*(3-from)+3-to] = b * powers[to-from]
		}
		s.rising[16+to], s.falling[19-to] = powers[to+1], powers[to+1]
	}
	return s
}

// Rise sets c[k] = a·c[k-1] + b·c[k], going up from k = 1.
func (s *Scan) Rise(c []float64) { s.rise(available, c) }

// Fall sets c[k] = a·c[k+1] + b·c[k], going down from the last k but one.
func (s *Scan) Fall(c []float64) { s.fall(available, c) }

func (s *Scan) riseGo(c []float64) {
	for k, x := 1, c[0]; k < len(c); k++ {
		x = s.a*x + s.b*c[k]
		c[k] = x
	}
}

func (s *Scan) fallGo(c []float64) {
	for k, x := len(c)-2, c[len(c)-1]; k >= 0; k-- {
		x = s.a*x + s.b*c[k]
		c[k] = x
	}
}
