package expr

import "math"

// Models take floor and ceil of logarithms and powers, where the last bit decides
// a whole number: with Go's math.Log, log(9, 3) is above 2. PRISM runs on Java,
// whose log and pow round correctly in all but the rarest cases. So do these, by
// working in twice the precision (Dekker, 1971).

// A pair is the number high + low, with low too small to change high.
type pair struct{ high, low float64 }

// exactSum returns a + b without rounding.
func exactSum(a, b float64) pair {
	high := a + b
	partOfB := high - a
	return pair{high, (a - (high - partOfB)) + (b - partOfB)}
}

func (a pair) plus(b pair) pair {
	s := exactSum(a.high, b.high)
	return exactSum(s.high, s.low+a.low+b.low)
}

func (a pair) minus(b pair) pair { return a.plus(pair{-b.high, -b.low}) }

func (a pair) times(b pair) pair {
	high := float64(a.high * b.high) // the conversion forbids fusing
	return exactSum(high, math.FMA(a.high, b.high, -high)+a.high*b.low+a.low*b.high)
}

func (a pair) over(b pair) pair {
	quotient := a.high / b.high
	rest := a.minus(b.times(pair{high: quotient}))
	return exactSum(quotient, rest.high/b.high)
}

var ln2 = pair{math.Ln2, math.Ln2 - 0x1.62e42fefa39efp-1}

// oddReciprocals are 1, 1/3, 1/5 and so on: enough for an error of 2⁻⁸⁰ in ln.
var oddReciprocals = func() (terms [15]pair) {
	for k := range terms {
		terms[k] = pair{high: 1}.over(pair{high: float64(2*k + 1)})
	}
	return terms
}()

// ln returns the natural logarithm of a positive, finite number.
func ln(x float64) pair {
	m, exponent := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, exponent = 2*m, exponent-1
	}
	// ln m = 2(s + s³/3 + s⁵/5 + ...), where s = (m-1)/(m+1) is at most 0.172.
	s := pair{high: m - 1}.over(exactSum(m, 1))
	square := s.times(s)
	var series pair
	for k := len(oddReciprocals) - 1; k >= 0; k-- {
		series = series.times(square).plus(oddReciprocals[k])
	}
	return ln2.times(pair{high: float64(exponent)}).plus(series.times(s.plus(s)))
}

// ordinary reports whether x is positive, and far enough from underflow and overflow for a pair.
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
	const largestBySquaring = 1 << 10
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
	shortfall := ln(size).times(pair{high: exponent}).minus(ln(math.Abs(rough)))
	return math.FMA(rough, shortfall.high, rough)
}

func wholePower(base float64, exponent int) float64 {
	result, square := pair{high: 1}, pair{high: base}
	for n := max(exponent, -exponent); n > 0; n /= 2 {
		if n%2 == 1 {
			result = result.times(square)
		}
		square = square.times(square)
	}
	if exponent < 0 {
		result = pair{high: 1}.over(result)
	}
	return result.high
}
