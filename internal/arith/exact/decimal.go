// Package exact gives floating-point inputs the meaning their author intended,
// so that impulses of 0.1 and 0.2 fit a bound of 0.3.
package exact

import (
	"math"
	"math/big"
	"strconv"
	"strings"
)

const (
	// longDigits is the length from which a decimal is more likely rounded than written.
	longDigits = 14
	// computedDigits is the length from which it has most likely come out of arithmetic.
	computedDigits = 16
	// Tidy moves a number by so much at most: to a fraction, or to a decimal of shortDigits.
	toFraction, toDecimal, shortDigits = 1e-13, 1e-15, 11
	// coincidence is the chance allowed that an arbitrary number is taken for a fraction.
	coincidence = 1e-4
)

// Rat returns the number that a finite x stands for: the shortest decimal that
// rounds to it or, if that is long, a simple fraction such as 1/3 that does.
func Rat(x float64) *big.Rat {
	if x == math.Trunc(x) && math.Abs(x) < 1<<53 {
		return new(big.Rat).SetInt64(int64(x))
	}
	text, digits := shortest(x)
	if digits >= longDigits {
		p, q, ok := fraction(x, 0)
		if ok {
			return big.NewRat(p, q)
		}
	}
	r, _ := new(big.Rat).SetString(text)
	return r
}

// Float rounds r to the nearest float64.
func Float(r *big.Rat) float64 {
	x, _ := r.Float64()
	return x
}

// Ceil returns the least finite float that stands for r or more, or the greatest there is.
func Ceil(r *big.Rat) float64 {
	x := min(Float(r), math.MaxFloat64)
	if x < math.MaxFloat64 && Rat(x).Cmp(r) < 0 {
		return math.Nextafter(x, math.Inf(1))
	}
	return x
}

// Long reports whether x has so many digits that it is likely to have been rounded.
func Long(x float64) bool {
	_, digits := shortest(x)
	return digits >= longDigits
}

// Tidy removes the rounding that arithmetic leaves in a result: it turns
// 0.1*3 into 0.3. It changes only numbers that need 16 digits or more, and
// those by at most a relative 1e-13.
func Tidy(x float64) float64 {
	if x == math.Trunc(x) || math.IsNaN(x) {
		return x
	}
	_, digits := shortest(x)
	if digits < computedDigits {
		return x
	}
	p, q, ok := fraction(x, toFraction)
	if ok {
		return float64(p) / float64(q)
	}
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', shortDigits-1, 64), 64)
	if math.Abs(short-x) <= toDecimal*math.Abs(x) {
		return short
	}
	return x
}

func shortest(x float64) (text string, digits int) {
	text = strconv.FormatFloat(x, 'e', -1, 64)
	mantissa, _, _ := strings.Cut(strings.TrimPrefix(text, "-"), "e")
	return text, max(len(mantissa)-1, 1)
}

// fraction looks among the convergents of x for a p/q within the relative
// tolerance. It gives up where an arbitrary number would have one by chance.
func fraction(x, tolerance float64) (p, q int64, ok bool) {
	size := math.Abs(x)
	h, k, olderH, olderK := 1.0, 0.0, 0.0, 1.0
	for rest := size; ; {
		whole := math.Floor(rest)
		h, k, olderH, olderK = whole*h+olderH, whole*k+olderK, h, k
		// About k² fractions with denominators up to k lie in each unit of the line.
		chance := k * k * size * max(tolerance, 0x1p-52)
		if !(chance < coincidence && h < 1<<53 && k < 1<<53) {
			return 0, 0, false
		}
		if math.Abs(h/k-size) <= tolerance*size {
			return int64(math.Copysign(h, x)), int64(k), true
		}
		rest = 1 / (rest - whole)
	}
}

// Add returns a + b.
func Add(a, b *big.Rat) *big.Rat { return new(big.Rat).Add(a, b) }

// Sub returns a - b.
func Sub(a, b *big.Rat) *big.Rat { return new(big.Rat).Sub(a, b) }

// Mul returns a·b.
func Mul(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }

// Quo returns a/b.
func Quo(a, b *big.Rat) *big.Rat { return new(big.Rat).Quo(a, b) }

// Product returns the exact product of what a and b stand for.
func Product(a, b float64) *big.Rat { return Mul(Rat(a), Rat(b)) }

// GCD returns the largest number of which both a and b are whole multiples.
func GCD(a, b *big.Rat) *big.Rat {
	x, y := new(big.Int).Mul(a.Num(), b.Denom()), new(big.Int).Mul(b.Num(), a.Denom())
	return new(big.Rat).SetFrac(x.GCD(nil, nil, x, y), new(big.Int).Mul(a.Denom(), b.Denom()))
}

// Fits reports whether a ≤ b, or a < b if strict.
func Fits(a, b *big.Rat, strict bool) bool {
	order := a.Cmp(b)
	return order < 0 || order == 0 && !strict
}

// LatticeSpan returns the largest number of which all the values are whole multiples,
// or 0 if that is below least or they are all 0.
func LatticeSpan(values []float64, least float64) float64 {
	span, seen := new(big.Rat), map[float64]bool{0: true}
	for _, x := range values {
		if !seen[x] {
			seen[x], span = true, GCD(span, Rat(x))
			if Float(span) < least {
				return 0
			}
		}
	}
	return Float(span)
}
