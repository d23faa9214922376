package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// blockWidth is the number of floats in a row of a block.
const blockWidth = 2 * lanes

func (t target) scalar(name string) reg.VecVirtual {
	place, _ := build.Param(name).Resolve()
	return t.broadcast(place.Addr)
}

func pointer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func element(array, i reg.Register, size uint8) operand.Mem {
	return operand.Mem{Base: array, Index: i, Scale: size}
}

// timesBlock returns i rows in floats.
func timesBlock(i reg.Register) reg.Register {
	r := build.GP64()
	build.IMUL3Q(operand.U8(blockWidth), i, r)
	return r
}

// size returns |x|, given a mask that clears the sign.
func (t target) size(x, mask reg.VecVirtual) reg.VecVirtual {
	v := t.vector()
	if t.width == lanes {
		build.VPANDQ(x, mask, v)
	} else {
		build.VANDPD(x, mask, v)
	}
	return v
}

// eachEntry loops over the entries of row i.
func eachEntry(label string, start, i reg.Register, body func(e reg.Register)) {
	e, limit := index(element(start, i, 4)), index(element(start, i, 4).Offset(4))
	loop(label, e, limit, func() { body(e) })
}

// A pair is the real and the imaginary parts of some lanes.
type pair struct{ re, im reg.VecVirtual }

// loadPair loads the k-th register's worth of lanes from a complex row.
func (t target) loadPair(base, offset reg.Register, k int) pair {
	return pair{t.load(t.part(base, offset, k)), t.load(t.part(base, offset, k+lanes/t.width))}
}

func (t target) storePair(z pair, base, offset reg.Register, k int) {
	build.VMOVUPD(z.re, t.part(base, offset, k))
	build.VMOVUPD(z.im, t.part(base, offset, k+lanes/t.width))
}

func (t target) times(a, b pair) pair {
	product := pair{t.vector(), t.vector()}
	build.VMULPD(a.re, b.re, product.re)
	build.VMULPD(a.re, b.im, product.im)
	build.VFNMADD231PD(a.im, b.im, product.re)
	build.VFMADD231PD(a.im, b.re, product.im)
	return product
}

// add adds a product that was formed apart, so that one entry need not wait for the last.
func add(sum, term pair) {
	build.VADDPD(term.re, sum.re, sum.re)
	build.VADDPD(term.im, sum.im, sum.im)
}

const substituteParameters = "dst, src []float64, places, start, offsets []int32, weights, scales []float64"

func (t target) substitute() {
	t.begin("substitute", substituteParameters)
	floor := t.broadcast(t.floor)
	dst, src, places, start := base("dst"), base("src"), base("places"), base("start")
	offsets, weights, scales := base("offsets"), base("weights"), base("scales")
	i := zero()
	loop("row", i, length("places"), func() {
		sums := t.sums(blockWidth, floor)
		eachEntry("entry", start, i, func(e reg.Register) { t.accumulate(sums, src, offsets, weights, e) })
		place, scale := index(element(places, i, 4)), t.broadcast(element(scales, i, 8))
		for k, sum := range sums {
			build.VADDPD(t.part(dst, place, k), sum, sum)
			build.VMULPD(scale, sum, sum)
			build.VMOVUPD(sum, t.part(dst, place, k))
		}
	})
	end()
}

func (t target) substituteComplex() {
	t.begin("substituteComplex", substituteParameters)
	floor := t.broadcast(t.floor)
	dst, src, places, start := base("dst"), base("src"), base("places"), base("start")
	offsets, weights, scales := base("offsets"), base("weights"), base("scales")
	i := zero()
	loop("row", i, length("places"), func() {
		for k := range lanes / t.width {
			sum := pair{t.load(floor), t.load(floor)}
			eachEntry(fmt.Sprint("entry", k), start, i, func(e reg.Register) {
				weight := t.loadPair(weights, timesBlock(e), k)
				add(sum, t.times(weight, t.loadPair(src, index(element(offsets, e, 4)), k)))
			})
			place := index(element(places, i, 4))
			add(sum, t.loadPair(dst, place, k))
			t.storePair(t.times(sum, t.loadPair(scales, timesBlock(i), k)), dst, place, k)
		}
	})
	end()
}

func (t target) scatterComplex() {
	t.begin("scatterComplex", "dst []float64, offsets []int32, values []float64, factor *[16]float64")
	dst, offsets, count, values := base("dst"), base("offsets"), length("offsets"), base("values")
	for k := range lanes / t.width {
		factor, e := t.loadPair(pointer("factor"), nil, k), zero()
		loop(fmt.Sprint("entry", k), e, count, func() {
			offset := index(element(offsets, e, 4))
			sum := t.times(factor, t.loadPair(values, timesBlock(e), k))
			add(sum, t.loadPair(dst, offset, k))
			t.storePair(sum, dst, offset, k)
		})
	}
	end()
}

const residualParameters = "dst, worst, x, y, src []float64, start, offsets []int32, weights, leaks []float64, rounding, counted float64"

// noteError raises worst to rounding·sizes + counted·size.
func (t target) noteError(worst operand.Mem, sizes, size reg.VecVirtual) {
	build.VMULPD(t.scalar("rounding"), sizes, sizes)
	build.VFMADD231PD(t.scalar("counted"), size, sizes)
	build.VMAXPD(worst, sizes, sizes)
	build.VMOVUPD(sizes, worst)
}

func (t target) residual() {
	t.begin("residual", residualParameters)
	mask := t.broadcast(t.signless)
	src, start, offsets, weights := base("src"), base("start"), base("offsets"), base("weights")
	rows, i := length("start"), zero()
	build.DECQ(rows)
	loop("row", i, rows, func() {
		// Two registers' worth of lanes at a time is all that AVX2 has room for.
		for first := 0; first < blockWidth/t.width; first += 2 {
			var own, sums, sizes [2]reg.VecVirtual
			row, x, y, leak := timesBlock(i), base("x"), base("y"), t.broadcast(element(base("leaks"), i, 8))
			for k := range own {
				own[k], sums[k] = t.load(t.part(y, row, first+k)), t.load(t.part(x, row, first+k))
				kept := t.vector()
				build.VMULPD(leak, own[k], kept)
				sizes[k] = t.size(sums[k], mask)
				build.VADDPD(t.size(kept, mask), sizes[k], sizes[k])
				build.VSUBPD(kept, sums[k], sums[k])
			}
			eachEntry(fmt.Sprint("entry", first), start, i, func(e reg.Register) {
				offset, weight := index(element(offsets, e, 4)), t.broadcast(element(weights, e, 8))
				for k := range own {
					term := t.load(t.part(src, offset, first+k))
					build.VSUBPD(own[k], term, term)
					build.VMULPD(weight, term, term)
					build.VADDPD(term, sums[k], sums[k])
					build.VADDPD(t.size(term, mask), sizes[k], sizes[k])
				}
			})
			dst, worst := base("dst"), base("worst")
			for k, sum := range sums {
				build.VMOVUPD(sum, t.part(dst, row, first+k))
				t.noteError(t.part(worst, row, first+k), sizes[k], t.size(sum, mask))
			}
		}
	})
	end()
}

func (t target) pairSize(z pair, mask reg.VecVirtual) reg.VecVirtual {
	size := t.size(z.re, mask)
	build.VADDPD(t.size(z.im, mask), size, size)
	return size
}

func (t target) residualComplex() {
	t.begin("residualComplex", residualParameters)
	mask := t.broadcast(t.signless)
	src, start, offsets, weights := base("src"), base("start"), base("offsets"), base("weights")
	rows, i := length("start"), zero()
	build.DECQ(rows)
	loop("row", i, rows, func() {
		for k := range lanes / t.width {
			row := timesBlock(i)
			own, sum := t.loadPair(base("y"), row, k), t.loadPair(base("x"), row, k)
			kept, sizes := t.times(own, t.loadPair(base("leaks"), row, k)), t.pairSize(sum, mask)
			build.VADDPD(t.pairSize(kept, mask), sizes, sizes)
			build.VSUBPD(kept.re, sum.re, sum.re)
			build.VSUBPD(kept.im, sum.im, sum.im)
			eachEntry(fmt.Sprint("entry", k), start, i, func(e reg.Register) {
				difference := t.loadPair(src, index(element(offsets, e, 4)), k)
				build.VSUBPD(own.re, difference.re, difference.re)
				build.VSUBPD(own.im, difference.im, difference.im)
				term := t.times(difference, t.loadPair(weights, timesBlock(e), k))
				add(sum, term)
				build.VADDPD(t.pairSize(term, mask), sizes, sizes)
			})
			t.storePair(sum, base("dst"), row, k)
			t.noteError(t.part(base("worst"), row, k), sizes, t.pairSize(sum, mask))
		}
	})
	end()
}

func (t target) collect() {
	t.begin("collect", "nextX, nextSum, x, sum, y, keep []float64, weights, active, sizes *[16]float64")
	mask := t.broadcast(t.signless)
	nextX, nextSum, x, sum, y, keep := base("nextX"), base("nextSum"), base("x"), base("sum"), base("y"), base("keep")
	for first := 0; first < blockWidth/t.width; first += 2 {
		var weights, active, sizes [2]reg.VecVirtual
		for k := range weights {
			weights[k] = t.load(t.part(pointer("weights"), nil, first+k))
			active[k] = t.load(t.part(pointer("active"), nil, first+k))
			sizes[k] = t.load(t.part(pointer("sizes"), nil, first+k))
		}
		i := zero()
		loop(fmt.Sprint("row", first), i, length("keep"), func() {
			row, kept := timesBlock(i), t.broadcast(element(keep, i, 8))
			for k := range weights {
				term, total, left := t.load(t.part(y, row, first+k)), t.load(t.part(sum, row, first+k)), t.load(t.part(x, row, first+k))
				build.VFMADD231PD(term, weights[k], total)
				build.VMOVUPD(total, t.part(nextSum, row, first+k))
				build.VSUBPD(term, left, left)
				build.VMULPD(kept, left, left)
				build.VMULPD(active[k], left, left)
				build.VMOVUPD(left, t.part(nextX, row, first+k))
				build.VMAXPD(t.size(left, mask), sizes[k], sizes[k])
			}
		})
		for k, size := range sizes {
			build.VMOVUPD(size, t.part(pointer("sizes"), nil, first+k))
		}
	}
	end()
}

func (t target) turn() {
	t.begin("turn", "dst, total, src []float64, start, offsets []int32, weights, diagonal []float64, weight float64, sizes *[16]float64")
	floor, mask, weight := t.broadcast(t.floor), t.broadcast(t.signless), t.scalar("weight")
	dst, total, src, diagonal := base("dst"), base("total"), base("src"), base("diagonal")
	start, rows, offsets, weights := base("start"), length("start"), base("offsets"), base("weights")
	largest, i := t.load(floor), zero()
	build.DECQ(rows)
	loop("row", i, rows, func() {
		sums := t.sums(blockWidth, floor)
		eachEntry("entry", start, i, func(e reg.Register) { t.accumulate(sums, src, offsets, weights, e) })
		row, half := timesBlock(i), len(sums)/2
		for k := range half {
			sum := pair{sums[k], sums[half+k]}
			add(sum, t.times(t.loadPair(diagonal, row, k), t.loadPair(src, row, k)))
			t.storePair(sum, dst, row, k)
			build.VMAXPD(t.pairSize(sum, mask), largest, largest)
			totals := t.loadPair(total, row, k)
			build.VFMADD231PD(weight, sum.re, totals.re)
			build.VFMADD231PD(weight, sum.im, totals.im)
			t.storePair(totals, total, row, k)
		}
	})
	build.VMOVUPD(largest, t.part(pointer("sizes"), nil, 0))
	end()
}
