package trace

import (
	"math"

	"github.com/csrlcheck/csrlcheck/internal/arith/exact"
	"github.com/csrlcheck/csrlcheck/internal/arith/span"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
)

// MaxBudgets is the most reward bounds of one request.
const MaxBudgets = 4

// A Budget bounds one reward structure of the chain.
type Budget struct {
	*chain.Rewards
	Span span.Span
}

// A ledger judges what paths earn against one budget.
type ledger struct {
	Budget
	time   span.Span
	totals *exact.Totals
}

// earnings say what a sequence of jumps can earn. Sojourns can have any length,
// so by a time t the rates can earn anything between slowest·t and fastest·t.
type earnings struct {
	// total is the least that the impulses add up to, and random the most that they can add to it.
	total  exact.Total
	random float64
	// slowest and fastest are the extreme reward rates of the states that have been left.
	slowest, fastest float64
}

// accounts has the earnings for each ledger.
type accounts [MaxBudgets]earnings

func nothingEarned() (a accounts) {
	for i := range a {
		a[i].slowest = math.Inf(1)
	}
	return a
}

func (e earnings) staying(rate float64) earnings {
	e.slowest, e.fastest = min(e.slowest, rate), max(e.fastest, rate)
	return e
}

// after adds a sojourn in a state, and a jump from it. It reports whether the impulses alone then exceed a budget.
func (f *Finder) after(a accounts, state int32, jump *Jump) (_ accounts, overspent bool) {
	for i, l := range f.ledgers {
		if !l.Span.Unlimited() {
			a[i] = l.pay(a[i].staying(l.RewardOf(state)), jump.impulses[i])
			overspent = overspent || !l.Span.Endless() && !l.totals.Fits(a[i].total, l.Span.High, l.Span.HighOpen)
		}
	}
	return a, overspent
}

func (l ledger) pay(e earnings, impulse chain.ImpulseKind) earnings {
	if l.Span.Endless() && l.totals.CompareTo(e.total, l.Span.Low) > 0 {
		return e // more makes no difference
	}
	for _, term := range l.Distribution(impulse) {
		least := 0.0
		if term.Name == distribution.Uniform || term.Name == distribution.Dirac {
			least = term.A
		}
		e.total = l.totals.Add(e.total, least)
		e.random += term.Most() - least
	}
	return e
}

// canMeet reports whether a path that ends in the goal has a positive chance of being there
// inside the window, on arrival or while it waits. It judges each budget by itself.
func (f *Finder) canMeet(n *node) bool {
	time, state := f.Window.Time, n.jump.To
	atOnce := n.depth == 0 && time.Holds(0)
	onArrival := n.depth > 0 && time.Low < time.High
	waiting := !f.Next && f.Stay[state] && time.High > 0 && !time.Empty()
	for i, l := range f.ledgers {
		rate := l.RewardOf(state)
		atOnce = atOnce && l.Span.Holds(0)
		onArrival = onArrival && l.canEarn(n.earned[i], false)
		waiting = waiting && l.canEarn(n.earned[i].staying(rate), rate > 0 && time.Low < time.High)
	}
	return atOnce || onArrival || waiting
}

// canEarn reports whether the reward can be inside its window at some time inside the other.
// A reward that varies meets a single point only if it grows through it.
func (l ledger) canEarn(e earnings, grows bool) bool {
	time, reward := l.time, l.Span
	if reward.Unlimited() || reward.Empty() {
		return reward.Unlimited()
	}
	least := exact.Add(l.totals.Rat(e.total), exact.Product(e.slowest, time.Low))
	aboveLow, belowHigh := least.Cmp(exact.Rat(reward.Low)), -1
	if !reward.Endless() {
		belowHigh = least.Cmp(exact.Rat(reward.High))
	}
	fixed := e.random == 0 && (e.fastest == 0 || e.slowest == e.fastest && time.Low == time.High)
	if fixed {
		return reward.Side(aboveLow, belowHigh) == 0
	}
	// A path that waits at one rate has exactly the least reward when the window opens.
	onOpening := grows && e.random == 0 && e.slowest == e.fastest && time.Low > 0 && !time.LowOpen
	if onOpening && reward.Side(aboveLow, belowHigh) == 0 {
		return true
	}
	if belowHigh >= 0 || reward.Low == reward.High && !grows {
		return false
	}
	if math.IsInf(e.random, 1) || time.Endless() && e.fastest > 0 {
		return true
	}
	most := exact.Add(l.totals.Rat(e.total), exact.Rat(e.random))
	if e.fastest > 0 {
		most = exact.Add(most, exact.Product(e.fastest, time.High))
	}
	return most.Cmp(exact.Rat(reward.Low)) > 0
}
