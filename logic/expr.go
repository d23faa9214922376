// Package logic holds the trees of CSRL formulas and of the expressions inside
// them, and prints them in a form that the parser reads back.
//
// Trees are plain data. A state formula is an [Expr] of Boolean type, and a
// query is an Expr of numeric type. Write struct literals with field names:
// later releases may add fields and kinds of node.
package logic

// An Expr is a formula, a query or an expression over a model's variables.
type Expr interface {
	// Position is where the expression stands in its source.
	Position() Pos
	String() string
	expr()
}

// A Number is a numeric literal. Integer says that it has PRISM's type int.
type Number struct {
	Pos
	Value   float64
	Integer bool
}

// A Bool is true or false.
type Bool struct {
	Pos
	Value bool
}

// A Name is a variable, constant or formula if the model has one, else a
// label. A quoted name is always a label.
type Name struct {
	Pos
	Name   string
	Quoted bool
}

// A Unary applies Op, which is "!" or "-", to X.
type Unary struct {
	Pos
	Op string
	X  Expr
}

// A Binary applies one of => <=> | & = != < <= > >= + - * / ^ to X and Y.
type Binary struct {
	Pos
	Op   string
	X, Y Expr
}

// A Conditional is If ? Then : Else.
type Conditional struct {
	Pos
	If, Then, Else Expr
}

// A Call applies a built-in function, or names a probability distribution.
type Call struct {
	Pos
	Func string
	Args []Expr
}

// A Threshold compares an operator's value with Bound, by one of < <= > >=.
// The zero Threshold stands for the query =?.
type Threshold struct {
	Op    string
	Bound Expr
}

// An Interval limits time or reward. A nil Low is 0 and a nil High is
// infinity, so the zero Interval limits nothing.
type Interval struct {
	Low, High         Expr
	LowOpen, HighOpen bool
}

// A Path is a path formula. Op is one of X U F G W. Only U and W have a Left.
type Path struct {
	Op           string
	Left, Right  Expr
	Time, Reward Interval
	// Structure picks the rewards: a quoted Name, an expression for a
	// position counted from 1, or nil for the default.
	Structure Expr
	// Negated stands for the paths on which all that does not hold.
	Negated bool
	// Also bounds a further reward structure, or is nil.
	Also *Budget
}

// A Budget is a reward bound of a Path beyond its first. All of them must be met at the same moment.
type Budget struct {
	Structure Expr // as in Path
	Reward    Interval
	// Also is the next one, or nil.
	Also *Budget
}

// Bounded reports whether the path limits time or reward.
func (p Path) Bounded() bool { return p.Time != Interval{} || p.Reward != Interval{} || p.Also != nil }

// A Quantified says that some path (Op is E) or every path (Op is A) satisfies
// Path, however unlikely it is.
type Quantified struct {
	Pos
	Op   string
	Path Path
}

// A Probability is the P operator.
type Probability struct {
	Pos
	Threshold Threshold
	Path      Path
}

// A Steady is the S operator: the long-run probability of X.
type Steady struct {
	Pos
	Threshold Threshold
	X         Expr
}

// A Reward is the R operator. Op is one of
//
//	C  accumulated up to Time, or for ever if Time is nil
//	I  the rate at Time
//	F  accumulated until Goal holds
//	S  the long-run average
type Reward struct {
	Pos
	Threshold  Threshold
	Structure  Expr // as in Path
	Op         string
	Time, Goal Expr
	// Elapsed measures time instead of a reward structure. With Op F it is Storm's T.
	Elapsed bool
}

// A Filter combines the values of X over States, or over all states if nil.
type Filter struct {
	Pos
	Op        string
	X, States Expr
}

// A Quantile is the least value of Variable for which X holds.
type Quantile struct {
	Pos
	Variable string
	X        Expr
}

func (*Number) expr()      {}
func (*Bool) expr()        {}
func (*Name) expr()        {}
func (*Unary) expr()       {}
func (*Binary) expr()      {}
func (*Conditional) expr() {}
func (*Call) expr()        {}
func (*Probability) expr() {}
func (*Quantified) expr()  {}
func (*Steady) expr()      {}
func (*Reward) expr()      {}
func (*Filter) expr()      {}
func (*Quantile) expr()    {}
