package contour

// A wavefront orders the work of several products with a banded matrix so that
// they take one pass over memory. The rows are cut into chunks at least as wide
// as the band, and each product follows one chunk behind the one before it. So
// a chunk's inputs are ready and still in the cache, and two vectors that take
// turns suffice: what a chunk overwrites has no readers left.
type wavefront struct {
	rows, chunk int
	// depth is the number of products in a pass.
	depth int
}

// newWavefront plans for a matrix whose entries lie within band of the diagonal.
// Where there is nothing to gain, a pass is one whole product.
func newWavefront(rows, band, rowBytes int) wavefront {
	const (
		cache      = 8 << 20 // bytes; a modest last-level cache
		leastChunk = 2048    // rows; enough to share among threads
		deepest    = 16      // more products in a pass no longer save memory traffic
	)
	chunk := max(band, leastChunk)
	depth := min(cache/(chunk*rowBytes)-2, deepest)
	if depth < 2 || rows*rowBytes <= cache {
		return wavefront{rows: rows, chunk: max(rows, 1), depth: 1}
	}
	return wavefront{rows: rows, chunk: chunk, depth: depth}
}

// pass calls work for the rows from..to-1 of each of the products 0..products-1.
func (w wavefront) pass(products int, work func(product, from, to int)) {
	chunks := (w.rows + w.chunk - 1) / w.chunk
	for front := range chunks + products - 1 {
		for product := max(0, front-chunks+1); product < min(products, front+1); product++ {
			from := (front - product) * w.chunk
			work(product, from, min(from+w.chunk, w.rows))
		}
	}
}
