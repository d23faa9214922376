package exact

import "math/big"

// Multiples returns the largest whole k with k·pitch ≤ x, or k·pitch < x if strict. The pitch must be positive.
func Multiples(x, pitch *big.Rat, strict bool) *big.Int {
	quotient := Quo(x, pitch)
	k := new(big.Int).Div(quotient.Num(), quotient.Denom())
	if strict && quotient.IsInt() {
		k.Sub(k, big.NewInt(1))
	}
	return k
}
