// Package parser turns text into trees: formulas in the spellings of the CSRL
// papers, MRMC, PRISM and Storm, property files, and PRISM-language models.
//
// A mistake in the text is reported as a [*logic.Error].
package parser

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/logic"
)

// maxDepth limits nesting, so that no pass over a tree can overflow its stack.
const maxDepth = 1000

// maxChain limits the operators in one expression, since a + b + c + ... is
// a tree as deep as it is long.
const maxChain = 100_000

type formulaFile struct {
	Formula formula `parser:"@@ ';'?"`
}

var formulaGrammar = grammar[formulaFile]()

// Formula parses one state formula or query.
func Formula(text string) (logic.Expr, error) {
	tree, src, err := parse(formulaGrammar(), "formula", text)
	if err != nil {
		return nil, err
	}
	return src.expr(tree.Formula), nil
}

// The grammars' tags hold declarations. Expressions, which need precedence and
// a depth limit, are read by precedence climbing into these types.
type (
	expression interface{ logic.Expr } // in a model: no P, S or R
	formula    interface{ logic.Expr }
)

func grammar[T any]() func() *participle.Parser[T] {
	return sync.OnceValue(func() *participle.Parser[T] {
		return participle.MustBuild[T](
			participle.Lexer(tokens{}),
			participle.CaseInsensitive("Ident"),
			participle.UseLookahead(0),
			participle.ParseTypeWith(func(lex *lexer.PeekingLexer) (expression, error) {
				return (&reader{lex: lex}).expression(), nil
			}),
			participle.ParseTypeWith(func(lex *lexer.PeekingLexer) (formula, error) {
				r := &reader{lex: lex, operators: true}
				e := r.expression()
				if r.sees("U") {
					refusePath(lex.Peek())
				}
				r.refuseLoose()
				return e, nil
			}),
			participle.ParseTypeWith(func(lex *lexer.PeekingLexer) (composition, error) {
				return (&reader{lex: lex}).system(), nil
			}),
		)
	})
}

// A failure ends parsing at once. It travels as a panic, so that participle
// cannot backtrack over it and report a vaguer error instead.
type failure struct {
	pos     lexer.Position
	message string
}

func fail(pos lexer.Position, format string, args ...any) {
	panic(failure{pos, fmt.Sprintf(format, args...)})
}

func parse[T any](p *participle.Parser[T], name, text string) (tree *T, src *source, err error) {
	src = newSource(name, text)
	fault := catch(func() {
		tree, err = p.ParseString(name, src.text)
		reword(err)
	})
	if fault != nil {
		return nil, src, src.error(fault)
	}
	return tree, src, err
}

// reword fails with one of participle's errors, in a user's words.
func reword(err error) {
	var unexpected *participle.UnexpectedTokenError
	var other participle.Error
	switch {
	case errors.As(err, &unexpected):
		refuseToken(&unexpected.Unexpected, expectation(unexpected.Message()))
	case errors.As(err, &other):
		fail(other.Position(), "syntax error")
	}
}

// refuseToken fails at a token that does not belong. The hint says what would.
func refuseToken(t *lexer.Token, hint string) {
	if t.Type == badToken {
		fail(t.Pos, "%s", t.Value)
	}
	fail(t.Pos, "unexpected %s%s", describe(t), hint)
}

// expectation keeps the first thing that participle expected, if that is a
// word a user could type rather than the name of a Go type.
func expectation(message string) string {
	_, expected, _ := strings.Cut(message, "(expected ")
	first, _, _ := strings.Cut(strings.TrimSuffix(expected, ")"), " ")
	switch {
	case first == "<ident>":
		return "; expected a name"
	case first == "<string>":
		return "; expected a quoted name"
	case strings.HasPrefix(first, `("->"`):
		return `; expected "->"`
	case len(first) > 2 && first[0] == '"' && first[len(first)-1] == '"':
		return "; expected " + first
	}
	return ""
}

func describe(t *lexer.Token) string {
	switch {
	case t.EOF():
		return "end of input"
	case t.Type == stringToken:
		return "quoted name " + t.Value + `"`
	}
	return fmt.Sprintf("%q", t.Value)
}
