package expr

import "math"

// Models take floor and ceil of logarithms and powers, where the last bit decides
// a whole number: with Go's math.Log, log(9, 3) is above 2. PRISM runs on Java,
// whose log and pow round correctly in all but the rarest cases. So do these, by
// working in twice the precision (Dekker, 1971).

// A doubleDouble is the number high + low, with low too small to change high.
type doubleDouble struct{ high, low float64 }

// twoSum returns a + b without rounding.
func twoSum(a, b float64) doubleDouble {
	high := a + b
	partOfB := high - a
	return doubleDouble{high, (a - (high - partOfB)) + (b - partOfB)}
}

func (a doubleDouble) plus(b doubleDouble) doubleDouble {
	s := twoSum(a.high, b.high)
	return twoSum(s.high, s.low+a.low+b.low)
}

func (a doubleDouble) minus(b doubleDouble) doubleDouble {
	return a.plus(doubleDouble{-b.high, -b.low})
}

func (a doubleDouble) times(b doubleDouble) doubleDouble {
	high := float64(a.high * b.high) // the conversion forbids fusing
	return twoSum(high, math.FMA(a.high, b.high, -high)+a.high*b.low+a.low*b.high)
}

func (a doubleDouble) over(b doubleDouble) doubleDouble {
	quotient := a.high / b.high
	rest := a.minus(b.times(doubleDouble{high: quotient}))
	return twoSum(quotient, rest.high/b.high)
}

var ln2 = doubleDouble{math.Ln2, math.Ln2 - 0x1.62e42fefa39efp-1}

// oddReciprocals are 1, 1/3, 1/5 and so on: enough for an error of 2⁻⁸⁰ in ln.
var oddReciprocals = func() (terms [15]doubleDouble) {
	for k := range terms {
		terms[k] = doubleDouble{high: 1}.over(doubleDouble{high: float64(2*k + 1)})
	}
	return terms
}()

// ln returns the natural logarithm of a positive, finite number.
func ln(x float64) doubleDouble {
	m, exponent := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, exponent = 2*m, exponent-1
	}
	// ln m = 2(s + s³/3 + s⁵/5 + ...), where s = (m-1)/(m+1) is at most 0.172.
	s := doubleDouble{high: m - 1}.over(twoSum(m, 1))
	square := s.times(s)
	var series doubleDouble
	for k := len(oddReciprocals) - 1; k >= 0; k-- {
		series = series.times(square).plus(oddReciprocals[k])
	}
	return ln2.times(doubleDouble{high: float64(exponent)}).plus(series.times(s.plus(s)))
}

// ordinary reports whether x is positive, and far enough from underflow and overflow for a doubleDouble.
func ordinary(x float64) bool { return 1e-280 < x && x < 1e280 }

// logarithm is PRISM's log: the quotient of two rounded logarithms. So
// log(1000, 10) is just below 3, as it is there.
func logarithm(x, base float64) float64 {
	if !(base > 0) || base == 1 || math.IsInf(base, 1) {
		return math.NaN()
	}
	if !(x > 0) || math.IsInf(x, 1) {
		return math.Log(x) / math.Log(base)
	}
	return ln(x).high / ln(base).high
}

// power is PRISM's pow.
func power(base, exponent float64) float64 {
	const largestBySquaring = 1 << 10 // ten squarings cost no more than a logarithm
	if exponent == 2 {
		return base * base
	}
	rough := math.Pow(base, exponent)
	size := math.Abs(base)
	switch {
	case !ordinary(math.Abs(rough)) || !ordinary(size) || size == 1:
		return rough
	case exponent == math.Trunc(exponent) && math.Abs(exponent) <= largestBySquaring:
		return math.Copysign(wholePower(size, int(exponent)), rough)
	}
	// The truth is rough·exp(shortfall), and shortfall is a few roundings.
	shortfall := ln(size).times(doubleDouble{high: exponent}).minus(ln(math.Abs(rough)))
	return math.FMA(rough, shortfall.high, rough)
}

func wholePower(base float64, exponent int) float64 {
	result, square := doubleDouble{high: 1}, doubleDouble{high: base}
	for n := max(exponent, -exponent); n > 0; n /= 2 {
		if n%2 == 1 {
			result = result.times(square)
		}
		square = square.times(square)
	}
	if exponent < 0 {
		result = doubleDouble{high: 1}.over(result)
	}
	return result.high
}
