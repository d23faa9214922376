package parser

import (
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/alecthomas/participle/v2/lexer"
)

const (
	identToken lexer.TokenType = -(iota + 2)
	numberToken
	stringToken // its value keeps an opening quote, so that no keyword matches it
	arrowToken  // --event->
	symbolToken
	badToken // its value says why
)

// symbols lists longer spellings before their prefixes.
var symbols = strings.Fields("<=> ||| => <= >= != -> .. && || ( ) [ ] { } , ; : ? ' = < > ! & | + - * / % ^")

var typographic = map[rune]string{
	'¬': "!", '∧': "&", '∨': "|", '⇒': "=>", '⇔': "<=>", '≤': "<=", '≥': ">=", '≠': "!=",
	'⩽': "<=", '⩾': ">=", '≦': "<=", '≧': ">=", '⟹': "=>", '⟺': "<=>", '·': "*", '⋅': "*",
	'−': "-", '–': "-", '×': "*", '→': "->", '’': "'", '′': "'",
}

// typographicWords are the signs that print has for names.
var typographicWords = map[rune]string{
	'∞': "inf", '⊤': "true", '⊥': "false",
	'◇': "F", '◊': "F", '♢': "F", '⋄': "F", '□': "G", '◻': "G", '☐': "G", '○': "X", '◯': "X",
}

const (
	doubleQuotes = `"“”„«»`
	singleQuotes = `‘’‚`
)

// A scanner turns a source text into participle's tokens.
type scanner struct {
	text string
	pos  lexer.Position
	gsmp bool // whether that model type has been seen
}

// tokens is the lexer definition shared by all grammars.
type tokens struct{}

func (tokens) Symbols() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{
		"EOF": lexer.EOF, "Ident": identToken, "Number": numberToken,
		"String": stringToken, "Arrow": arrowToken, "Symbol": symbolToken,
	}
}

func (tokens) Lex(name string, r io.Reader) (lexer.Lexer, error) {
	text, err := io.ReadAll(r)
	return &scanner{text: string(text), pos: lexer.Position{Filename: name, Line: 1, Column: 1}}, err
}

func (s *scanner) rest() string { return s.text[s.pos.Offset:] }

func (s *scanner) take(kind lexer.TokenType, length int, value string) (lexer.Token, error) {
	token := lexer.Token{Type: kind, Value: value, Pos: s.pos}
	s.pos.Advance(s.rest()[:length])
	return token, nil
}

func isSpace(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' }

func (s *scanner) skip() {
	for {
		rest := s.rest()
		length := len(rest) - len(strings.TrimLeftFunc(rest, isSpace))
		switch {
		case length > 0:
		case strings.HasPrefix(rest, "//"), strings.HasPrefix(rest, "#"):
			line, _, _ := strings.Cut(rest, "\n")
			length = len(line)
		case strings.HasPrefix(rest, "/*"):
			inside, _, closed := strings.Cut(rest[2:], "*/")
			if !closed {
				fail(s.pos, "this comment has no closing */")
			}
			length = len(inside) + 4
		default:
			return
		}
		s.pos.Advance(rest[:length])
	}
}

func (s *scanner) Next() (lexer.Token, error) {
	s.skip()
	rest := s.rest()
	if rest == "" {
		return lexer.EOFToken(s.pos), nil
	}
	if n := identLength(rest); n > 0 {
		s.gsmp = s.gsmp || strings.EqualFold(rest[:n], "gsmp")
		return s.take(identToken, n, rest[:n])
	}
	if n := numberLength(rest); n > 0 {
		return s.take(numberToken, n, strings.Replace(rest[:n], "−", "-", 1))
	}
	if event, length := s.arrow(rest); length > 0 {
		return s.take(arrowToken, length, "--"+event+"->")
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(rest, symbol) {
			return s.take(symbolToken, len(symbol), symbol)
		}
	}
	r, size := utf8.DecodeRuneInString(rest)
	switch {
	case typographic[r] != "":
		return s.take(symbolToken, size, typographic[r])
	case typographicWords[r] != "":
		return s.take(identToken, size, typographicWords[r])
	case strings.ContainsRune(doubleQuotes, r):
		return s.quoted(size, doubleQuotes)
	case strings.ContainsRune(singleQuotes, r):
		return s.quoted(size, singleQuotes)
	}
	fail(s.pos, "unexpected character %q", r)
	return lexer.Token{}, nil
}

// arrow reads --event-> from the start of a text. A gsmp model may have spaces
// around the name; elsewhere, x>a--b -> is a guard with two minus signs.
func (s *scanner) arrow(text string) (event string, length int) {
	spaces := ""
	if s.gsmp {
		spaces = " \t\n"
	}
	rest, ok := strings.CutPrefix(text, "--")
	if !ok {
		return "", 0
	}
	rest = strings.TrimLeft(rest, spaces)
	event = rest[:identLength(rest)]
	rest, ok = strings.CutPrefix(strings.TrimLeft(rest[len(event):], spaces), "->")
	if !ok || event == "" {
		return "", 0
	}
	return event, len(text) - len(rest)
}

func (s *scanner) quoted(opening int, closers string) (lexer.Token, error) {
	inside := s.rest()[opening:]
	end := strings.IndexAny(inside, closers+"\n")
	if end < 0 || inside[end] == '\n' || strings.Contains(inside[:end], `"`) {
		fail(s.pos, "this quoted name has no closing quote")
	}
	_, closing := utf8.DecodeRuneInString(inside[end:])
	return s.take(stringToken, opening+end+closing, `"`+inside[:end])
}

func identLength(text string) int {
	for i, r := range text {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r) && !unicode.IsMark(r)) {
			return i
		}
	}
	return len(text)
}

// numberLength takes 0..5 as a number followed by two dots.
func numberLength(text string) int {
	digits := func(from int) int { return len(text) - len(strings.TrimLeft(text[from:], "0123456789")) }
	n := digits(0)
	if strings.HasPrefix(text[n:], ".") && !strings.HasPrefix(text[n:], "..") && (n > 0 || digits(1) > 1) {
		n = digits(n + 1)
	}
	if n == 0 || n+1 >= len(text) || text[n]|0x20 != 'e' {
		return n
	}
	exponent := n + 1
	if text[exponent] == '+' || text[exponent] == '-' {
		exponent++
	} else if strings.HasPrefix(text[exponent:], "−") {
		exponent += len("−")
	}
	if end := digits(exponent); end > exponent {
		return end
	}
	return n
}
