package parser

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/internal/syntax/precedence"
)

// A forgivingScanner turns what is no token into a badToken, whose value is the
// cause, so that only the item that holds it is lost.
type forgivingScanner struct{ scanner }

func (s *forgivingScanner) Next() (token lexer.Token, err error) {
	fault := catch(func() { token, err = s.scanner.Next() })
	if fault == nil {
		return token, err
	}
	_, length := utf8.DecodeRuneInString(s.rest())
	if strings.HasPrefix(s.rest(), "/*") { // a comment without an end
		length = len(s.rest())
	}
	return s.take(badToken, length, fault.message)
}

// catch returns the failure that ends do, or nil.
func catch(do func()) (fault *failure) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			fault = &r
		default:
			panic(r)
		}
	}()
	do()
	return nil
}

// skipItem passes over an item that has a mistake at an offset. The item ends
// with a semicolon, or before a line that cannot continue it.
func skipItem(lex *lexer.PeekingLexer, mistake int) {
	first := lex.Next()
	for previous := first; previous.Value != ";" && !lex.Peek().EOF(); previous = lex.Next() {
		next := lex.Peek()
		if next.Pos.Offset < mistake || next.Pos.Line == previous.Pos.Line {
			continue
		}
		indented := next.Pos.Column > first.Pos.Column
		if seesName(lex) || !indented && !needsMore(previous) && !continues(next) {
			return
		}
	}
}

// seesName reports whether a property's name, or a declaration, comes next.
func seesName(lex *lexer.PeekingLexer) bool {
	r := reader{lex: lex}
	return r.sees("const", "label") || lex.Peek().Type == stringToken && r.ahead(1).Value == ":"
}

func needsMore(t *lexer.Token) bool {
	return precedence.Of[t.Value] > 0 || slices.Contains([]string{"(", "[", "{", ",", ":", "!"}, t.Value)
}

func continues(t *lexer.Token) bool {
	return precedence.Of[t.Value] > 0 || slices.Contains([]string{")", "]", "}", ",", ";", "U", "W"}, t.Value)
}
