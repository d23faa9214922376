package exact

import "math/big"

// Multiples returns the largest whole k with k·span ≤ x, or k·span < x if strict. The span must be positive.
func Multiples(x, span *big.Rat, strict bool) *big.Int {
	quotient := Quo(x, span)
	k := new(big.Int).Div(quotient.Num(), quotient.Denom())
	if strict && quotient.IsInt() {
		k.Sub(k, big.NewInt(1))
	}
	return k
}
