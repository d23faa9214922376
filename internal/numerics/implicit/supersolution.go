package implicit

// Supersolution returns a positive v with -Av ≥ b for a b > 0, or nil if it finds none.
// Such a v shows that the inverse of -A is non-negative, and bounds it times b.
// There must be one level. The vectors are indexed by state.
func Supersolution(g *Generator, b []float64) []float64 {
	// Solving for more than b leaves room for the residual.
	const margin = 1.0625
	n := g.Len()
	r := g.resolvent(0, 1)
	x, y, errors := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, s := range g.state {
		x[i] = margin * b[s]
	}
	r.solve(y, x)
	r.measure(nil, errors, y, x)
	v := make([]float64, n)
	for i, s := range g.state {
		if !(y[i] > 0 && errors[i] < (x[i]-b[s])/2) {
			return nil
		}
		v[s] = y[i]
	}
	return v
}

// Occupancy returns about how long paths from the given states together spend in
// each state before they leak away. Nothing about it is proved. There must be one level.
func Occupancy(g *Generator, from []int32) []float64 {
	r, n := g.resolvent(0, 1), int32(g.Len())
	x := make([]float64, n)
	for _, s := range from {
		x[g.row[s]] = 1
	}
	r.lu.SolveTransposed(x)
	times := make([]float64, n)
	for i, s := range g.state {
		times[s] = x[i]
	}
	return times
}
