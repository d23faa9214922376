// Package jani reads CTMCs in the JANI format (Budde, Dehnert, Hahn, Hartmanns,
// Junges and Turrini, 2017), and compiles them to guarded commands.
//
// Parse turns the JSON into a Model, in which functions are expanded, every
// variable has a name of its own, and locations are variables too. Compile then
// does all that depends on the values of constants.
package jani

import (
	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Model is a parsed file.
type Model struct {
	Constants  []program.Constant
	Properties []Property

	name string
	// bounded has the ranges of the constants that declare one. An end may be nil.
	bounded []program.Variable
	// variables make up the state. An end of a range may be nil, and so may the initial value.
	variables  []program.Variable
	transients []*transient
	// byName has the transients.
	byName map[string]*transient
	// restrictions limit the initial states.
	restrictions []logic.Expr
	syncs        []sync
	// rewards are the structures that properties need, besides those of the transients.
	rewards []reward
	pos     logic.Pos
}

// A Property is one of the file's own. It has a Formula or an error.
type Property struct {
	Name    string
	Formula logic.Expr
	Err     error
}

// A transient variable is no part of the state. It has its initial value, unless
// a location or a transition gives it another.
type transient struct {
	program.Variable
	// value is what it is in a state.
	value logic.Expr
	// setter is the first automaton whose locations set it, and literal the one
	// value that all locations give it, if there is one.
	setter  *automaton
	literal logic.Expr
	// paid says that some transition sets it.
	paid bool
}

// A sync moves along one edge of each party together.
type sync struct {
	action  string
	parties [][]*edge
	pos     logic.Pos
}

type edge struct {
	guard, rate  logic.Expr
	destinations []destination
	pos          logic.Pos
}

type destination struct {
	probability logic.Expr
	// updates set variables of the state, and payments transient ones.
	updates, payments []program.Definition
	pos               logic.Pos
}

// A reward structure earns a value for each unit of time, for each step, or both.
type reward struct {
	name        string
	value       logic.Expr
	time, steps bool
}
