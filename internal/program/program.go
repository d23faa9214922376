// Package program holds the tree of a model in the PRISM language.
package program

import "github.com/csrlcheck/csrlcheck/logic"

// A Program is a whole model file.
type Program struct {
	// Type is the model type in lower case, or "" if the file names none.
	Type       string
	TypePos    logic.Pos
	Constants  []Constant
	Formulas   []Definition
	Labels     []Definition
	Globals    []Variable
	Events     []Definition
	Modules    []Module
	Rewards    []Rewards
	Init       logic.Expr
	System     *System
	SubSystems map[string]*System
}

// A Constant has Type int, double or bool. Value is nil if the user must give it.
type Constant struct {
	Pos        logic.Pos
	Name, Type string
	Value      logic.Expr
}

// A Definition names an expression: a formula, a label or an event's delay.
type Definition struct {
	Pos   logic.Pos
	Name  string
	Value logic.Expr
}

// A Variable is Boolean, or an integer between Low and High. An integer
// without them is unbounded.
type Variable struct {
	Pos             logic.Pos
	Name            string
	Bool            bool
	Low, High, Init logic.Expr
}

// A Module has its own body, or is a copy of Base with names changed.
type Module struct {
	Pos       logic.Pos
	Name      string
	Variables []Variable
	Events    []Definition
	Commands  []Command
	Base      string
	Renames   []Rename
}

// A Rename turns From into To.
type Rename struct {
	Pos      logic.Pos
	From, To string
}

// A Command is [Action] Guard -> Branches. Event is the name inside a
// --name-> arrow, which may be "slave".
type Command struct {
	Pos           logic.Pos
	Action, Event string
	Guard         logic.Expr
	Branches      []Branch
}

// A Branch is Weight : Updates. A nil Weight is 1.
type Branch struct {
	Pos     logic.Pos
	Weight  logic.Expr
	Updates []Definition
}

// Rewards is one reward structure.
type Rewards struct {
	Pos   logic.Pos
	Name  string
	Items []RewardItem
}

// A RewardItem is a rate in the states of Guard or, if Transition is set, an
// impulse on the transitions with Action that leave them.
type RewardItem struct {
	Pos          logic.Pos
	Transition   bool
	Action       string
	Guard, Value logic.Expr
}

// A System composes modules. Op is one of
//
//	module, system  the one called Name
//	||              synchronise on common actions
//	|||             interleave
//	|[              synchronise on Actions
//	/               hide Actions of Left
//	<-              rename actions of Left
type System struct {
	Pos         logic.Pos
	Op, Name    string
	Left, Right *System
	Actions     []string
	Renames     []Rename
}
