package implicit

// A levelled series is one of a Generator.
type levelled struct {
	*resolvent
	generator *Generator
	vectors
	watch []int // places in a vector
}

func (g *Generator) newSeries(start []float64, watch []int) series {
	n := g.Len()
	l := levelled{generator: g, vectors: newVectors(len(start))}
	place := func(i int) int { return i - i%n + int(g.row[i%n]) }
	for i, value := range start {
		l.start[place(i)] = value
	}
	for _, i := range watch {
		l.watch = append(l.watch, place(i))
	}
	l.clearInstant(l.start)
	if g.Levels > 1 {
		return newPipeline(l)
	}
	return &single{levelled: l, y: make([]float64, n), errors: make([]float64, n)}
}

func (l *levelled) factor(gamma float64) { l.resolvent = l.generator.resolvent(1, gamma) }

func (l *levelled) restart() float64 {
	copy(l.x, l.start)
	clear(l.sum)
	return norm(l.x)
}

func (l *levelled) accept() {
	l.start, l.sum = l.sum, l.start
	l.clearInstant(l.start)
}

func (l *levelled) restore(*Result, float64) {}

// clearInstant zeroes the rows in which no time passes, whose equations have no right-hand side.
func (l *levelled) clearInstant(x []float64) {
	n := l.generator.Len()
	for i := range int32(n) {
		for place := int(i); l.generator.instant(i) && place < len(x); place += n {
			x[place] = 0
		}
	}
}

// A single series has one level, and finds one term at a time.
type single struct {
	levelled
	y, errors []float64
}

func (s *single) extend(st *step, careful bool) {
	clear(s.errors)
	s.solve(s.y, s.x)
	if careful {
		residual, correction := make([]float64, len(s.y)), make([]float64, len(s.y))
		s.measure(residual, s.errors, s.y, s.x)
		s.solve(correction, residual)
		s.measure(nil, s.errors, correction, residual)
		for i, c := range correction {
			s.y[i] += c
		}
	} else {
		s.measure(nil, s.errors, s.y, s.x)
	}
	n := st.terms()
	weight := atStride()[n]
	for i, y := range s.y {
		st.noteResidual(i, n, s.errors[i])
		s.sum[i] += weight * y
		s.x[i] -= y
	}
	s.clearInstant(s.x)
	st.addTerm(pick(s.y, s.watch), norm(s.x))
}
