package implicit

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/numerics/cost"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

// termsPerGamma is the usual number of terms before γ can grow.
const termsPerGamma = 48

// A price is the predicted time of one factorization and of one term.
type price struct{ factor, term float64 }

func (l *Layout) scalarPrice() price {
	term := l.Entries()*cost.SolveEntry + float64(l.Len())*cost.SolveRow
	return price{l.structure.Operations*cost.FactorOperation + 4*term, term}
}

func blockPrice(vectorized float64) float64 {
	const withoutVectors = 5
	return cost.Vector(vectorized, withoutVectors)
}

func (g *Generator) price() price {
	c := g.scalarPrice()
	if g.Levels > 1 {
		c.term *= blockPrice(cost.RealBlock) * float64(g.Levels+width-1) / width
	}
	return c
}

func (c *Complex) price() price { return c.Majorant.lanePrice() }

func (l *Layout) lanePrice() price {
	scalar, times := l.scalarPrice(), blockPrice(cost.ComplexBlock)
	return price{times * scalar.factor, times*scalar.term + cost.ComplexSolve}
}

// seconds predicts a whole run. A front that crosses k levels has a width of
// about √k, and each such width takes some terms more.
func seconds(s System, horizon float64) float64 {
	const termsPerWidth = 6
	gammas := 1 + math.Log1p(s.fastest()*horizon/stride)/math.Log(growth)
	terms := termsPerGamma*gammas + termsPerWidth*math.Sqrt(float64(s.majorant().Levels))
	return gammas*s.price().factor + terms*s.price().term
}

// Seconds implements System.
func (g *Generator) Seconds(horizon float64) float64 { return seconds(g, horizon) }

// Seconds implements System. Until the vector has stopped turning in each state,
// that must be followed, by whichever kind of step is quicker.
func (c *Complex) Seconds(horizon float64) float64 {
	const (
		firstStrides   = 4  // explicit steps cover at least so many of the first implicit ones
		dampingStays   = 15 // the mean stays in a state after which its turning has died away
		termsPerRadian = 10
	)
	implicit, explicit, g := c.price(), c.explicitSeconds(), c.Majorant
	early := min(horizon, firstStrides*stride*c.leastUseful())
	following := early * explicit
	for i, state := range g.state {
		leak := kernel.RowOf(c.Leak, int(state))
		exit := g.exit(int32(i))
		lasting := min(horizon, dampingStays/exit)
		radians := lasting * norm(leak[kernel.Lanes:])
		following = max(following, min(lasting*explicit, radians*termsPerRadian*implicit.term))
	}
	gammas := 1 + math.Log(max(horizon/early, 1))/math.Log(growth)
	return following + gammas*(implicit.factor+termsPerGamma*implicit.term)
}

// explicitSeconds predicts the time of explicit steps, for each unit of the model's time.
func (c *Complex) explicitSeconds() float64 {
	const productsPerMean = 3 // with the tails of the pieces
	l := c.Majorant.Layout
	product := blockPrice(1) * (float64(len(l.origin))*cost.SolveEntry + float64(l.Len())*cost.SolveRow/2)
	return productsPerMean * c.fastest() * (product + cost.Step)
}

// leastUseful is the power of two from which on implicit steps are quicker than explicit ones.
func (c *Complex) leastUseful() float64 {
	const usualTerms = 20
	_, exponent := math.Frexp(usualTerms * c.price().term / (stride * c.explicitSeconds()))
	return math.Ldexp(1, exponent)
}

// FactorSeconds predicts the time of one real factorization and solve.
func (l *Layout) FactorSeconds() float64 { return l.scalarPrice().factor }

// LeastSeconds is less than Evolve takes on so many rows, over all levels.
func LeastSeconds(rows float64) float64 { return termsPerGamma * rows * cost.SolveRow / width }

const floatBytes = 8

// Bytes implements System.
func (g *Generator) Bytes(watched, times int) float64 {
	const vectors = 6 // the caller's, three of our own, and two to weigh residuals
	n, deepest := float64(g.Len()), 0.0
	for _, column := range g.moves.Columns {
		deepest = max(deepest, -float64(column))
	}
	floats := vectors*float64(g.Levels)*n + 3*g.Entries() + float64(watched)*float64(maxTerms+times)
	if g.Levels > 1 {
		const blocks, rings = 12, 3
		floats += width * (blocks*n + rings*deepest)
		if width*(deepest+2*n) > math.MaxInt32 { // offsets have 32 bits
			return math.Inf(1)
		}
	}
	return floatBytes * floats
}

// Bytes implements System.
func (c *Complex) Bytes(watched, times int) float64 {
	const blocks = 16
	rows := blocks*float64(c.Majorant.Len()) + c.Majorant.Entries()
	return floatBytes*(width*rows+float64(watched)*float64(maxTerms+times)) + c.Majorant.Bytes(0, 0)
}

// Steps predicts the number of steps over so many stretches.
func (d *Delay) Steps(stretches float64) float64 { return stretches * float64(d.firstDepth()+1) }

// Cost predicts the time and memory of March over so many stretches, if the solution turns by so many radians.
func (d *Delay) Cost(stretches, radians float64) (seconds, bytes float64) {
	const (
		// The first stretches, counted in the longest delay, are rough, and the later ones smooth.
		roughDelays, roughTerms, smoothTerms = 4, 24, 6
		termsPerRadian                       = 6
		blocks                               = 10
	)
	drop := float64(d.longestDrop())
	rough := min(stretches, 1+roughDelays*drop)
	terms := roughTerms*d.Steps(rough) + smoothTerms*d.Steps(stretches-rough) + termsPerRadian*radians
	price, stages, kept := d.lanePrice(), d.Steps(1), d.Steps(drop+1)
	seconds = stages*price.factor + terms*price.term
	if drop == 0 {
		stages, kept = 1, 1
	}
	return seconds, floatBytes * width * (stages*d.Entries() + (kept*maxTerms+blocks)*float64(d.Len()))
}
