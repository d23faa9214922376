// Command gen writes the assembly of package kernel.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	lanes = 8
	floor = 1e-250
)

// A target is an instruction set whose registers hold width floats.
type target struct {
	name   string
	width  int
	vector func() reg.VecVirtual
	floor  operand.Mem
	// signless has every bit but the sign.
	signless operand.Mem
}

func main() {
	build.ConstraintExpr("!purego")
	constant := build.ConstData("floor", operand.F64(floor))
	signless := build.ConstData("signless", operand.U64(1<<63-1))
	for _, t := range []target{{"AVX2", 4, build.YMM, constant, signless}, {"AVX512", 8, build.ZMM, constant, signless}} {
		t.combine()
		t.diagonals()
		t.recur()
		t.relax()
		t.rotate()
		t.elevate()
		t.scan("rise", 1)
		t.scan("fall", -1)
		t.spin()
		t.substitute()
		t.substituteComplex()
		t.scatterComplex()
		t.residual()
		t.residualComplex()
		t.collect()
		t.turn()
	}
	build.Generate()
}

func (t target) begin(name, parameters string) {
	build.TEXT(name+t.name, build.NOSPLIT, "func("+parameters+")")
	build.Pragma("noescape")
}

func end() {
	build.Label("done")
	build.VZEROUPPER()
	build.RET()
}

func base(name string) reg.Register   { return build.Load(build.Param(name).Base(), build.GP64()) }
func length(name string) reg.Register { return build.Load(build.Param(name).Len(), build.GP64()) }

func (t target) broadcast(from operand.Mem) reg.VecVirtual {
	v := t.vector()
	build.VBROADCASTSD(from, v)
	return v
}

func (t target) load(from operand.Op) reg.VecVirtual {
	v := t.vector()
	build.VMOVUPD(from, v)
	return v
}

// index loads a 32-bit index.
func index(from operand.Mem) reg.Register {
	r := build.GP64()
	build.MOVLQSX(from, r)
	return r
}

// part addresses the i-th register's worth of floats from base[offset] on.
func (t target) part(base, offset reg.Register, i int) operand.Mem {
	m := operand.Mem{Base: base, Disp: 8 * t.width * i}
	if offset != nil {
		m.Index, m.Scale = offset, 8
	}
	return m
}

// sums returns registers for so many floats, all set to the floor.
func (t target) sums(floats int, floor reg.VecVirtual) []reg.VecVirtual {
	sums := make([]reg.VecVirtual, floats/t.width)
	for i := range sums {
		sums[i] = t.load(floor)
	}
	return sums
}

// store writes the sums to dst and moves dst past them.
func (t target) store(sums []reg.VecVirtual, dst reg.Register) {
	for i, sum := range sums {
		build.VMOVUPD(sum, t.part(dst, nil, i))
	}
	build.ADDQ(operand.U32(8*t.width*len(sums)), dst)
}

// loop emits: for ; i < limit; i++ { body }.
func loop(label string, i, limit reg.Register, body func()) {
	build.CMPQ(i, limit)
	build.JGE(operand.LabelRef(label + "End"))
	build.Label(label)
	body()
	build.INCQ(i)
	build.CMPQ(i, limit)
	build.JLT(operand.LabelRef(label))
	build.Label(label + "End")
}

func zero() reg.Register {
	r := build.GP64()
	build.XORQ(r, r)
	return r
}

// accumulate adds weights[e] times the floats from src[offsets[e]] on.
func (t target) accumulate(sums []reg.VecVirtual, src, offsets, weights, e reg.Register) {
	offset := index(operand.Mem{Base: offsets, Index: e, Scale: 4})
	weight := t.broadcast(operand.Mem{Base: weights, Index: e, Scale: 8})
	for i, sum := range sums {
		build.VFMADD231PD(t.part(src, offset, i), weight, sum)
	}
}

func (t target) combine() {
	t.begin("combine", "dst, src []float64, offsets []int32, weights []float64")
	floor := t.broadcast(t.floor)
	dst, left, src := base("dst"), length("dst"), base("src")
	offsets, count, weights := base("offsets"), length("offsets"), base("weights")
	for _, floats := range []int{4 * lanes, 3 * lanes, 2 * lanes, lanes} {
		label := fmt.Sprint("by", floats)
		build.Label(label)
		build.CMPQ(left, operand.U8(floats))
		build.JLT(operand.LabelRef(label + "End"))
		sums, e := t.sums(floats, floor), zero()
		loop(label+"Entry", e, count, func() { t.accumulate(sums, src, offsets, weights, e) })
		t.store(sums, dst)
		build.ADDQ(operand.U32(8*floats), src)
		build.SUBQ(operand.U8(floats), left)
		build.JMP(operand.LabelRef(label))
		build.Label(label + "End")
	}
	end()
}

const diagonalsParameters = "dst, src []float64, start []int32, terms []struct{ Column, Value int32 }, values []float64"

// eachSlice multiplies one slice of rows after another, and hands each product to finish.
func (t target) eachSlice(finish func(sums []reg.VecVirtual)) {
	floor := t.broadcast(t.floor)
	src, terms, values := base("src"), base("terms"), base("values")
	start, slices := base("start"), length("start")
	build.DECQ(slices)
	i, e := zero(), index(operand.Mem{Base: start})
	loop("slice", i, slices, func() {
		sums, limit := t.sums(lanes, floor), index(operand.Mem{Base: start, Index: i, Scale: 4, Disp: 4})
		loop("term", e, limit, func() { t.addTerm(sums, src, terms, values, e) })
		finish(sums)
	})
}

func (t target) addTerm(sums []reg.VecVirtual, src, terms, values, e reg.Register) {
	column := index(operand.Mem{Base: terms, Index: e, Scale: 8})
	value := index(operand.Mem{Base: terms, Index: e, Scale: 8, Disp: 4})
	for k, sum := range sums {
		build.VFMADD231PD(t.part(src, column, k), t.load(t.part(values, value, k)), sum)
	}
}

func (t target) relax() {
	t.begin("relax", diagonalsParameters+", scale, right []float64, first, step, rightStride int")
	floor := t.broadcast(t.floor)
	dst, src, start, terms, values := base("dst"), base("src"), base("start"), base("terms"), base("values")
	i, count := pointer("first"), length("start")
	build.DECQ(count)
	loop("slice", zero(), count, func() {
		sums, row, rightRow := t.sums(lanes, floor), build.GP64(), pointer("rightStride")
		eachEntry("term", start, i, func(e reg.Register) { t.addTerm(sums, src, terms, values, e) })
		build.IMUL3Q(operand.U8(lanes), i, row)
		build.IMULQ(i, rightRow)
		for k, sum := range sums {
			build.VFMADD213PD(t.part(base("right"), rightRow, k), t.load(t.part(base("scale"), row, k)), sum)
			build.VMOVUPD(sum, t.part(dst, row, k))
		}
		build.ADDQ(pointer("step"), i)
	})
	end()
}

func (t target) diagonals() {
	t.begin("diagonals", diagonalsParameters)
	dst := base("dst")
	t.eachSlice(func(sums []reg.VecVirtual) { t.store(sums, dst) })
	end()
}

func (t target) recur() {
	t.begin("recur", diagonalsParameters+", total []float64, weight float64, sizes *[8]float64")
	dst, total, weight, sizes := base("dst"), base("total"), t.scalar("weight"), pointer("sizes")
	largest, mask := t.load(t.part(sizes, nil, 0)), t.broadcast(t.signless)
	t.eachSlice(func(sums []reg.VecVirtual) {
		totals := make([]reg.VecVirtual, len(sums))
		for k, sum := range sums {
			build.VADDPD(sum, sum, sum)
			build.VSUBPD(t.part(dst, nil, k), sum, sum)
			totals[k] = t.load(t.part(total, nil, k))
			build.VFMADD231PD(weight, sum, totals[k])
			build.VMAXPD(t.size(sum, mask), largest, largest)
		}
		t.store(sums, dst)
		t.store(totals, total)
	})
	build.VMOVUPD(largest, t.part(sizes, nil, 0))
	end()
}

func (t target) rotate() {
	t.begin("rotate", "dst, src []float64, start, offsets []int32, weights []float64, classes []int32, factors []float64")
	floor := t.broadcast(t.floor)
	dst, src, start, offsets, weights := base("dst"), base("src"), base("start"), base("offsets"), base("weights")
	classes, rows, factors := base("classes"), length("classes"), base("factors")
	i, e := zero(), index(operand.Mem{Base: start})
	loop("row", i, rows, func() {
		sums, limit := t.sums(2*lanes, floor), index(operand.Mem{Base: start, Index: i, Scale: 4, Disp: 4})
		loop("entry", e, limit, func() { t.accumulate(sums, src, offsets, weights, e) })
		class, half := index(operand.Mem{Base: classes, Index: i, Scale: 4}), len(sums)/2
		for k := range half {
			re, im, cross := sums[k], sums[half+k], t.vector()
			factorRe, factorIm := t.load(t.part(factors, class, k)), t.load(t.part(factors, class, half+k))
			build.VMULPD(im, factorIm, cross)
			build.VMULPD(im, factorRe, im)
			build.VFMADD231PD(re, factorIm, im)
			build.VFMSUB213PD(cross, factorRe, re)
		}
		t.store(sums, dst)
	})
	end()
}

// elevate works downwards, so that it reads each entry before replacing it.
func (t target) elevate() {
	t.begin("elevate", "b, c, up, down []float64, weight float64")
	place, _ := build.Param("weight").Resolve()
	b, c, k, up, down, weight := base("b"), base("c"), length("c"), base("up"), base("down"), t.broadcast(place.Addr)
	build.Label("next")
	build.SUBQ(operand.U8(t.width), k)
	build.JLT(operand.LabelRef("done"))
	sum, own := t.vector(), t.part(b, k, 0).Offset(8)
	build.VMULPD(t.part(c, k, 0), weight, sum)
	build.VFMADD231PD(t.part(up, k, 0), t.load(t.part(b, k, 0)), sum)
	build.VFMADD231PD(t.part(down, k, 0), t.load(own), sum)
	build.VMOVUPD(sum, own)
	build.JMP(operand.LabelRef("next"))
	end()
}

// scan takes four entries at a time, in either direction. Their share of one
// another is a small triangular product, and only the carry waits for the four before.
// Wider registers would gain nothing, so there is one version.
func (t target) scan(name string, direction int) {
	if t.width != 4 {
		return
	}
	t.begin(name, "c []float64, table *[20]float64, carry float64")
	place, _ := build.Param("carry").Resolve()
	c, left, table, carry := base("c"), length("c"), build.Load(build.Param("table"), build.GP64()), t.broadcast(place.Addr)
	var columns [5]reg.VecVirtual
	for i := range columns {
		columns[i] = t.load(t.part(table, nil, i))
	}
	last := 3
	if direction < 0 {
		build.LEAQ(operand.Mem{Base: c, Index: left, Scale: 8, Disp: -32}, c)
		last = 0
	}
	power := t.broadcast(operand.Mem{Base: table, Disp: 8 * (16 + last)})
	build.Label("next")
	build.SUBQ(operand.U8(4), left)
	build.JLT(operand.LabelRef("done"))
	sum, own := t.vector(), t.vector()
	build.VMULPD(t.broadcast(operand.Mem{Base: c}), columns[0], sum)
	for i := 1; i < 4; i++ {
		build.VFMADD231PD(t.broadcast(operand.Mem{Base: c, Disp: 8 * i}), columns[i], sum)
	}
	build.VPERMPD(operand.U8(0x55*last), sum, own)
	build.VFMADD231PD(carry, columns[4], sum)
	build.VFMADD213PD(own, power, carry)
	build.VMOVUPD(sum, operand.Mem{Base: c})
	build.ADDQ(operand.I8(32*direction), c)
	build.JMP(operand.LabelRef("next"))
	end()
}

func (t target) spin() {
	t.begin("spin", "dst []float64, x float64, rounds int")
	floor := t.broadcast(t.floor)
	place, _ := build.Param("x").Resolve()
	dst, x, rounds := base("dst"), t.broadcast(place.Addr), build.Load(build.Param("rounds"), build.GP64())
	const registers = 12 // enough to hide the latency
	for part := range lanes / t.width {
		sums := t.sums(registers*t.width, floor)
		loop(fmt.Sprint("round", part), zero(), rounds, func() {
			for _, sum := range sums {
				build.VFMADD231PD(x, x, sum)
			}
		})
		t.store(sums, dst)
	}
	end()
}
