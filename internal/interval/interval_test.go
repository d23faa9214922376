package interval

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// holds reports whether a holds an exact number. It fails on NaN.
func holds(a Interval, x *big.Rat) bool {
	side := func(end float64) int {
		if math.IsInf(end, 0) {
			return int(math.Copysign(1, end))
		}
		return rat(end).Cmp(x)
	}
	return a.Lower <= a.Upper && side(a.Lower) <= 0 && side(a.Upper) >= 0
}

func rat(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }

// draw returns a float of either sign that is ordinary, or near underflow or overflow.
func draw(rng *rand.Rand) float64 {
	exponent := []int{0, 0, 0, -540, -1060, 520, 1023}[rng.IntN(7)] - rng.IntN(8)
	return math.Ldexp(math.Copysign(1+rng.Float64(), rng.Float64()-0.5), exponent)
}

// The oracle is math/big.
func TestArithmeticRoundsOutward(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, op := range []struct {
		name  string
		ours  func(a, b Interval) Interval
		exact func(z, x, y *big.Rat) *big.Rat
	}{{"+", Add, (*big.Rat).Add}, {"-", Sub, (*big.Rat).Sub}, {"*", Mul, (*big.Rat).Mul}, {"/", Div, (*big.Rat).Quo}} {
		for range 1000 {
			x, y := draw(rng), draw(rng)
			want := op.exact(new(big.Rat), rat(x), rat(y))
			for _, a := range []Interval{Point(x), Hull(Point(x), Point(draw(rng)))} {
				got := op.ours(a, Point(y))
				if !holds(got, want) {
					t.Fatalf("%v %s %v is %v, which misses the result for %v", a, op.name, y, got, x)
				}
			}
		}
	}
}

func TestWideningRoundsOutward(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 1000 {
		x, err := math.Abs(draw(rng)), math.Abs(draw(rng))
		around := Around(x, err)
		if !holds(around, new(big.Rat).Add(rat(x), rat(err))) || !holds(around, new(big.Rat).Sub(rat(x), rat(err))) {
			t.Fatalf("%v ± %v is %v", x, err, around)
		}
		stretched, slack := Stretch(Point(x), 1e-20), new(big.Rat).Mul(rat(x), rat(1e-20))
		if !holds(stretched, new(big.Rat).Add(rat(x), slack)) || !holds(stretched, new(big.Rat).Sub(rat(x), slack)) {
			t.Fatalf("%v stretched is %v", x, stretched)
		}
	}
}

func TestWholePowersHoldTheExactOnes(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 300 {
		x, n := 4*rng.Float64()-2, rng.IntN(400)-200
		power := big.NewInt(int64(max(n, -n)))
		want := new(big.Rat).SetFrac(new(big.Int).Exp(rat(x).Num(), power, nil),
			new(big.Int).Exp(rat(x).Denom(), power, nil))
		if n < 0 {
			want.Inv(want)
		}
		got := Pow(Point(x), Point(float64(n)))
		if !holds(got, want) {
			t.Fatalf("%v to the power %d is %v, want %s", x, n, got, want.FloatString(20))
		}
	}
}

// Each case names a value that the function takes inside its operands.
func TestPowersNearZero(t *testing.T) {
	for _, c := range []struct {
		base, power Interval
		inside      float64
	}{
		{Between(-1e-15, 0), Point(-1), -1e30},
		{Between(-1e-15, 0), Point(-2), 1e300},
		{Between(math.Copysign(0, -1), 1), Point(-1), 1e30},
		{Between(-1, 2), Point(2), 0},
		{Between(-1, 2), Point(-1), -1e30},
		{Point(-2), Between(1, 3), 4},
		{Between(0, 1), Between(-1, 1), 1e30},
	} {
		got := Pow(c.base, c.power)
		if !holds(got, rat(c.inside)) {
			t.Errorf("%v to the power %v is %v, which misses %v", c.base, c.power, got, c.inside)
		}
	}
}

func TestLogarithmsHoldTheTrueOnes(t *testing.T) {
	ln2, _ := new(big.Rat).SetString("0.693147180559945309417232121458176568")
	for k := -40; k <= 40; k++ {
		got := Log(Point(math.Ldexp(1, k)))
		if !holds(got, new(big.Rat).Mul(ln2, big.NewRat(int64(k), 1))) {
			t.Errorf("the logarithm of 2^%d is %v", k, got)
		}
	}
}

func TestWhatIsExactStaysExact(t *testing.T) {
	inf := Point(math.Inf(1))
	for i, c := range [][2]Interval{
		{Add(Point(0.5), Point(0.25)), Point(0.75)},
		{Mul(Point(3), Point(0.5)), Point(1.5)},
		{Div(Point(1), Point(4)), Point(0.25)},
		{Complement(Point(1)), Point(0)},
		{Pow(Point(0), Point(2)), Point(0)},
		{Add(inf, Point(1)), inf},
		{Mul(inf, Point(2)), inf},
		{Stretch(inf, 1e-9), inf},
		{Div(Point(1), Point(0)), inf},
		{Clamp(Point(math.NaN()), 0, 1), Between(0, 1)},
	} {
		if c[0] != c[1] {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
}

func TestExcessIsAbsoluteUpToOneAndRelativeAbove(t *testing.T) {
	small, large := Interval{0.5, 0.25, 0.625}, Interval{8, 7, 12}
	if Excess(small) != 0.25 || Excess(large) != 0.5 || Worst([]Interval{small, large}) != 0.5 {
		t.Errorf("got %v and %v, want 0.25 and 0.5", Excess(small), Excess(large))
	}
}
