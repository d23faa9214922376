//go:build !purego

package kernel

import (
	"slices"

	"golang.org/x/sys/cpu"
)

var available = func() instructionSet {
	switch {
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX2:
		return avx512
	case cpu.X86.HasAVX2 && cpu.X86.HasFMA:
		return avx2
	}
	return portable
}()

func combine(set instructionSet, dst, src []float64, offsets []int32, weights []float64) {
	switch set {
	case avx512:
		combineAVX512(dst, src, offsets, weights)
	case avx2:
		combineAVX2(dst, src, offsets, weights)
	default:
		combineGo(dst, src, offsets, weights)
	}
}

func diagonals(set instructionSet, dst, src []float64, start []int32, terms []Term, values []float64) {
	switch set {
	case avx512:
		diagonalsAVX512(dst, src, start, terms, values)
	case avx2:
		diagonalsAVX2(dst, src, start, terms, values)
	default:
		diagonalsGo(dst, src, start, terms, values)
	}
}

func recur(set instructionSet, dst, src []float64, start []int32, terms []Term, values, total []float64, weight float64) float64 {
	var sizes [Lanes]float64
	switch set {
	case avx512:
		recurAVX512(dst, src, start, terms, values, total, weight, &sizes)
	case avx2:
		recurAVX2(dst, src, start, terms, values, total, weight, &sizes)
	default:
		return recurGo(dst, src, start, terms, values, total, weight)
	}
	return slices.Max(sizes[:])
}

func rotate(set instructionSet, dst, src []float64, start, offsets []int32, weights []float64, classes []int32, factors []float64) {
	switch set {
	case avx512:
		rotateAVX512(dst, src, start, offsets, weights, classes, factors)
	case avx2:
		rotateAVX2(dst, src, start, offsets, weights, classes, factors)
	default:
		rotateGo(dst, src, start, offsets, weights, classes, factors)
	}
}

func spin(set instructionSet, dst []float64, x float64, rounds int) {
	switch set {
	case avx512:
		spinAVX512(dst, x, rounds)
	case avx2:
		spinAVX2(dst, x, rounds)
	default:
		spinGo(dst, x, rounds)
	}
}

func elevate(set instructionSet, b, c, up, down []float64, weight float64) {
	switch set {
	case avx512:
		elevateAVX512(b, c, up, down, weight)
	case avx2:
		elevateAVX2(b, c, up, down, weight)
	default:
		elevateGo(b, c, up, down, weight)
	}
}

func (s *Scan) rise(set instructionSet, c []float64) {
	if n := (len(c) - 1) &^ 3; set != portable {
		riseAVX2(c[1:][:n], &s.rising, c[0])
		c = c[n:]
	}
	s.riseGo(c)
}

func (s *Scan) fall(set instructionSet, c []float64) {
	if last := len(c) - 1; set != portable {
		fallAVX2(c[last%4:last], &s.falling, c[last])
		c = c[:last%4+1]
	}
	s.fallGo(c)
}

func (m *Sparse) substitute(set instructionSet, dst, src []float64, places []int32) {
	run := pick(set, substituteGo, substituteAVX2, substituteAVX512)
	if m.Complex {
		run = pick(set, substituteComplexGo, substituteComplexAVX2, substituteComplexAVX512)
	}
	run(dst, src, places, m.Start, m.Offsets, m.Weights, m.Factors)
}

func (m *Sparse) residual(set instructionSet, dst, worst, x, y, src []float64, rounding, counted float64) {
	run := pick(set, residualGo, residualAVX2, residualAVX512)
	if m.Complex {
		run = pick(set, residualComplexGo, residualComplexAVX2, residualComplexAVX512)
	}
	run(dst, worst, x, y, src, m.Start, m.Offsets, m.Weights, m.Factors, rounding, counted)
}

func scatter(set instructionSet, dst []float64, offsets []int32, values []float64, factor *Row) {
	pick(set, scatterGo, scatterComplexAVX2, scatterComplexAVX512)(dst, offsets, values, factor)
}

func collect(set instructionSet, nextX, nextSum, x, sum, y, keep []float64, weights, active, sizes *Row) {
	pick(set, collectGo, collectAVX2, collectAVX512)(nextX, nextSum, x, sum, y, keep, weights, active, sizes)
}

func (m *Sparse) turn(set instructionSet, dst, total, src []float64, share float64) float64 {
	var sizes Row
	switch set {
	case avx512:
		turnAVX512(dst, total, src, m.Start, m.Offsets, m.Weights, m.Factors, share, &sizes)
	case avx2:
		turnAVX2(dst, total, src, m.Start, m.Offsets, m.Weights, m.Factors, share, &sizes)
	default:
		return m.turnGo(dst, total, src, share)
	}
	return slices.Max(sizes[:Lanes])
}

func relaxer(set instructionSet) relaxFunc { return pick(set, relaxGo, relaxAVX2, relaxAVX512) }

func pick[F any](set instructionSet, inGo, inAVX2, inAVX512 F) F {
	return [...]F{portable: inGo, avx2: inAVX2, avx512: inAVX512}[set]
}
