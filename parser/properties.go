package parser

import (
	"slices"
	"strings"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/logic"
)

// A File is a property file.
type File struct {
	Constants  []Constant
	Formulas   []Definition
	Labels     []Definition
	Properties []Definition
	// Mistakes lists the items that could not be read.
	Mistakes []Mistake
}

// A Mistake is an item of a property file that could not be read.
type Mistake struct {
	// Definition has no Value, and a Name only if that was read.
	Definition
	// Declaration says that the item is a constant, formula or label, and no property.
	Declaration bool
	Err         error
}

// A Constant is declared in a property file. Type is int, double or bool, and
// Value is nil if the file leaves it open.
type Constant struct {
	Pos        logic.Pos
	Name, Type string
	Value      logic.Expr
}

// A Definition is a formula with a name, which a property may lack.
type Definition struct {
	Pos   logic.Pos
	Name  string
	Value logic.Expr
	// Text is a property's formula as it was written, on one line.
	Text string
}

type propertyItem struct {
	Pos      lexer.Position
	Constant *constantDecl `parser:"  (?= 'const' Ident) @@"`
	Label    *namedFormula `parser:"| (?= 'label' String '=') 'label' @@"`
	Formula  *namedFormula `parser:"| (?= 'formula' Ident '=') 'formula' @@"`
	Name     string        `parser:"| (?! EOF) ((?= String ':') @String ':')?"`
	Property *propertyBody `parser:"  @@"`
}

type namedFormula struct {
	Name  string  `parser:"@(String | Ident) '='"`
	Value formula `parser:"@@"`
}

type propertyBody struct {
	Tokens []lexer.Token
	Value  formula `parser:"@@"`
}

var propertyGrammar = grammar[propertyItem]()

// Properties parses a PRISM property file. The name is used in positions.
// A mistake costs only the item that it is in: the File is never nil, and
// the error is the first of its Mistakes.
func Properties(name, text string) (*File, error) {
	src, file := newSource(name, text), new(File)
	lex, _ := lexer.Upgrade(&forgivingScanner{scanner{text: src.text, pos: lexer.Position{Line: 1, Column: 1}}})
	for r := (reader{lex: lex}); !lex.Peek().EOF(); {
		if !r.accept(";") {
			src.statement(lex, file)
		}
	}
	if len(file.Mistakes) > 0 {
		return file, file.Mistakes[0].Err
	}
	return file, nil
}

// statement reads an item, and those that follow on its last line without a
// semicolon. They stand or fall together, since the first may be only the part
// of a formula that comes before a mistake.
func (s *source) statement(lex *lexer.PeekingLexer, file *File) {
	start := lex.MakeCheckpoint()
	var items []*propertyItem
	fault := catch(func() {
		for more := true; more; {
			item, err := propertyGrammar().ParseFromLexer(lex, participle.AllowTrailing(true))
			reword(err)
			items = append(items, item)
			last, next := lex.Range(lex.RawCursor()-1, lex.RawCursor())[0], lex.Peek()
			more = !next.EOF() && next.Value != ";" && next.Pos.Line == last.Pos.Line
		}
	})
	if fault == nil {
		for _, item := range items {
			s.add(file, item)
		}
		return
	}
	lex.LoadCheckpoint(start)
	from := lex.RawCursor()
	skipItem(lex, fault.pos.Offset)
	file.Mistakes = append(file.Mistakes, s.mistake(lex.Range(from, lex.RawCursor()), fault))
}

func (s *source) add(file *File, item *propertyItem) {
	pos := s.pos(item.Pos)
	named := func(f *namedFormula) Definition {
		return Definition{Pos: pos, Name: unquote(f.Name), Value: s.expr(f.Value)}
	}
	switch {
	case item.Constant != nil:
		file.Constants = append(file.Constants, Constant(s.constant(item.Constant)))
	case item.Label != nil:
		file.Labels = append(file.Labels, named(item.Label))
	case item.Formula != nil:
		file.Formulas = append(file.Formulas, named(item.Formula))
	default:
		file.Properties = append(file.Properties, Definition{
			Pos:   pos,
			Name:  unquote(item.Name),
			Value: s.expr(item.Property.Value),
			Text:  s.spelling(item.Property.Tokens),
		})
	}
}

// mistake describes the item that some tokens were meant to be.
func (s *source) mistake(tokens []lexer.Token, fault *failure) Mistake {
	m := Mistake{Definition: Definition{Pos: s.pos(tokens[0].Pos)}, Err: s.error(fault)}
	if len(tokens) > 1 && tokens[len(tokens)-1].Value == ";" {
		tokens = tokens[:len(tokens)-1]
	}
	switch tokens[0].Value {
	case "const", "label", "formula":
		m.Declaration = true
		equals := slices.IndexFunc(tokens, func(t lexer.Token) bool { return t.Value == "=" })
		if equals > 1 {
			m.Name = unquote(tokens[equals-1].Value)
		}
	default:
		if len(tokens) > 2 && tokens[0].Type == stringToken && tokens[1].Value == ":" {
			m.Name, tokens = unquote(tokens[0].Value), tokens[2:]
		}
	}
	m.Text = s.spelling(tokens)
	return m
}

// spelling returns the source of the tokens, with one space wherever there was
// white space or a comment between two of them.
func (s *source) spelling(tokens []lexer.Token) string {
	var text strings.Builder
	end := tokens[0].Pos.Offset
	for _, t := range tokens {
		if t.Pos.Offset > end {
			text.WriteByte(' ')
		}
		again := forgivingScanner{scanner{text: s.text, pos: t.Pos}}
		again.Next()
		end = again.pos.Offset
		text.WriteString(s.text[t.Pos.Offset:end])
	}
	return text.String()
}
