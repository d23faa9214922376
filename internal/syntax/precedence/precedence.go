// Package precedence says how tightly operators bind, for the parser and the printer alike.
package precedence

// PRISM's binding strengths, loosest first.
const (
	Choice = iota
	Implication
	Equivalence
	Disjunction
	Conjunction
	Negation
	Equality
	Relation
	Sum
	Product
	Power
	Sign
)

// Of gives the strength of each binary operator.
var Of = map[string]int{
	"=>": Implication, "<=>": Equivalence,
	"|": Disjunction, "||": Disjunction, "&": Conjunction, "&&": Conjunction,
	"=": Equality, "!=": Equality, "<": Relation, "<=": Relation, ">": Relation, ">=": Relation,
	"+": Sum, "-": Sum, "*": Product, "/": Product, "%": Product, "^": Power,
}
