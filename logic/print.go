package logic

import (
	"math"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/syntax/precedence"
)

func (e *Number) String() string      { return format(e) }
func (e *Bool) String() string        { return format(e) }
func (e *Name) String() string        { return format(e) }
func (e *Unary) String() string       { return format(e) }
func (e *Binary) String() string      { return format(e) }
func (e *Conditional) String() string { return format(e) }
func (e *Call) String() string        { return format(e) }
func (e *Probability) String() string { return format(e) }
func (e *Quantified) String() string  { return format(e) }
func (e *Steady) String() string      { return format(e) }
func (e *Reward) String() string      { return format(e) }
func (e *Filter) String() string      { return format(e) }
func (e *Quantile) String() string    { return format(e) }

type printer struct{ strings.Builder }

func format(e Expr) string {
	var p printer
	p.expr(e, precedence.Choice)
	return p.String()
}

func (p *printer) text(parts ...string) {
	for _, part := range parts {
		p.WriteString(part)
	}
}

func strength(e Expr) int {
	switch e := e.(type) {
	case *Binary:
		return precedence.Of[e.Op]
	case *Conditional:
		return precedence.Choice
	case *Unary:
		if e.Op == "!" {
			return precedence.Negation
		}
	}
	return precedence.Sign
}

// expr prints e, in parentheses if it binds less tightly than least.
func (p *printer) expr(e Expr, least int) {
	own := strength(e)
	if own < least {
		p.text("(")
		defer p.text(")")
	}
	switch e := e.(type) {
	case *Number:
		p.number(e)
	case *Bool:
		p.text(strconv.FormatBool(e.Value))
	case *Name:
		if e.Quoted {
			p.text(`"`, e.Name, `"`)
		} else {
			p.text(e.Name)
		}
	case *Unary:
		p.text(e.Op)
		p.expr(e.X, own)
	case *Binary:
		left, right := own, own+1
		if e.Op == "=>" || e.Op == "^" {
			left, right = right, left
		}
		p.expr(e.X, left)
		p.text(" ", e.Op, " ")
		p.expr(e.Y, right)
	case *Conditional:
		p.expr(e.If, precedence.Implication)
		p.text(" ? ")
		p.expr(e.Then, precedence.Implication)
		p.text(" : ")
		p.expr(e.Else, precedence.Choice)
	case *Call:
		p.call(e.Func+"(", e.Args...)
	case *Filter:
		p.call("filter("+e.Op+", ", e.X, e.States)
	case *Quantile:
		p.call("quantile("+e.Variable+", ", e.X)
	case *Probability:
		p.head("P", nil, e.Threshold)
		p.path(e.Path)
		p.text(" ]")
	case *Quantified:
		p.text(e.Op, " [ ")
		p.path(e.Path)
		p.text(" ]")
	case *Steady:
		p.head("S", nil, e.Threshold)
		p.expr(e.X, precedence.Choice)
		p.text(" ]")
	case *Reward:
		p.reward(e)
	}
}

func (p *printer) number(e *Number) {
	switch text := strconv.FormatFloat(e.Value, 'g', -1, 64); {
	case math.IsInf(e.Value, 1):
		p.text("inf")
	case e.Integer:
		p.text(strconv.FormatFloat(e.Value, 'f', 0, 64))
	case strings.ContainsAny(text, ".eNI"):
		p.text(text)
	default:
		p.text(text, ".0")
	}
}

func (p *printer) call(open string, args ...Expr) {
	p.text(open)
	for i, arg := range args {
		if arg == nil {
			continue
		}
		if i > 0 {
			p.text(", ")
		}
		p.expr(arg, precedence.Choice)
	}
	p.text(")")
}

func (p *printer) structure(e Expr) {
	if e != nil {
		p.text("{")
		p.expr(e, precedence.Choice)
		p.text("}")
	}
}

func (p *printer) head(operator string, structure Expr, t Threshold) {
	p.text(operator)
	p.structure(structure)
	if t.Op == "" {
		p.text("=?")
	} else {
		p.text(t.Op)
		p.expr(t.Bound, precedence.Sum)
	}
	p.text(" [ ")
}

func (p *printer) reward(e *Reward) {
	if e.Elapsed {
		p.head("T", nil, e.Threshold)
	} else {
		p.head("R", e.Structure, e.Threshold)
	}
	p.text(e.Op)
	switch {
	case e.Goal != nil:
		p.text(" ")
		p.expr(e.Goal, precedence.Choice)
	case e.Time != nil && e.Op == "I":
		p.text("=")
		p.expr(e.Time, precedence.Sum)
	case e.Time != nil:
		p.text("<=")
		p.expr(e.Time, precedence.Sum)
	}
	p.text(" ]")
}

func (p *printer) path(path Path) {
	if path.Negated {
		p.text("!(")
		defer p.text(")")
	}
	if path.Left != nil {
		p.expr(path.Left, precedence.Choice)
		p.text(" ")
	}
	p.text(path.Op)
	t, r := path.Time, path.Reward
	limitsReward := r.Low != nil || r.High != nil
	if path.Structure != nil || path.Also != nil || t.LowOpen || t.HighOpen || r.LowOpen || r.HighOpen {
		p.text("^{")
		separator := p.limits("", "time", nil, t)
		if limitsReward {
			separator = p.limits(separator, "rew", path.Structure, r)
		}
		for b := path.Also; b != nil; b = b.Also {
			separator = p.limits(separator, "rew", b.Structure, b.Reward)
		}
		p.text("}")
	} else if limitsReward {
		p.interval(t)
		p.interval(r)
	} else if t.Low != nil || t.High != nil {
		p.interval(t)
	}
	p.text(" ")
	p.expr(path.Right, precedence.Choice)
}

func (p *printer) interval(in Interval) {
	if in.Low == nil {
		p.text("[0,")
	} else {
		p.text("[")
		p.expr(in.Low, precedence.Choice)
		p.text(",")
	}
	if in.High == nil {
		p.text("inf")
	} else {
		p.expr(in.High, precedence.Choice)
	}
	p.text("]")
}

// limits prints the ends of an interval in Storm's spelling, and returns the
// separator that the next item needs.
func (p *printer) limits(separator, word string, structure Expr, in Interval) string {
	end := func(op string, open bool, e Expr) {
		if e == nil {
			return
		}
		p.text(separator, word)
		p.structure(structure)
		p.text(op)
		if !open {
			p.text("=")
		}
		p.expr(e, precedence.Sum)
		separator = ","
	}
	end(">", in.LowOpen, in.Low)
	end("<", in.HighOpen, in.High)
	return separator
}
