package parser

import (
	"strings"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/logic"
)

// A File is a property file.
type File struct {
	Constants  []Constant
	Formulas   []Definition
	Labels     []Definition
	Properties []Definition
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

type propertyFile struct {
	Items []propertyItem `parser:"(@@ ';'*)*"`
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

var propertyGrammar = grammar[propertyFile]()

// Properties parses a PRISM property file. The name is used in positions.
func Properties(name, text string) (*File, error) {
	tree, src, err := parse(propertyGrammar(), name, text)
	if err != nil {
		return nil, err
	}
	file := new(File)
	for _, item := range tree.Items {
		pos := src.pos(item.Pos)
		named := func(f *namedFormula) Definition {
			return Definition{Pos: pos, Name: unquote(f.Name), Value: src.expr(f.Value)}
		}
		switch {
		case item.Constant != nil:
			file.Constants = append(file.Constants, Constant(src.constant(item.Constant)))
		case item.Label != nil:
			file.Labels = append(file.Labels, named(item.Label))
		case item.Formula != nil:
			file.Formulas = append(file.Formulas, named(item.Formula))
		default:
			file.Properties = append(file.Properties, Definition{
				Pos: pos, Name: unquote(item.Name), Value: src.expr(item.Property.Value), Text: src.spelling(item.Property.Tokens),
			})
		}
	}
	return file, nil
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
		again := scanner{text: s.text, pos: t.Pos}
		again.Next()
		end = again.pos.Offset
		text.WriteString(s.text[t.Pos.Offset:end])
	}
	return text.String()
}
