package parser

import (
	"reflect"
	"strings"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A source attaches the text of its lines to positions.
type source struct {
	name, text string
	lines      []string
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func newSource(name, text string) *source {
	text = lineEnds.Replace(strings.TrimPrefix(text, "\ufeff"))
	return &source{name: name, text: text, lines: strings.Split(text, "\n")}
}

func (s *source) pos(p lexer.Position) logic.Pos {
	pos := logic.Pos{File: s.name, Line: p.Line, Column: p.Column}
	if 1 <= p.Line && p.Line <= len(s.lines) {
		pos.Source = s.lines[p.Line-1]
	}
	return pos
}

func (s *source) error(fault *failure) error {
	message := fault.message
	// Advice on what was meant takes the place of what the grammar expected.
	if refused, _, _ := strings.Cut(message, "; expected "); strings.HasPrefix(message, "unexpected ") {
		if advice := likelyMeaning(s.text, fault.pos.Offset); advice != "" {
			message = refused + "; " + advice
		}
	}
	return &logic.Error{Pos: s.pos(fault.pos), Message: message}
}

// expr completes the positions in e, which may be nil.
func (s *source) expr(e logic.Expr) logic.Expr {
	if e == nil {
		return nil
	}
	complete := func(node logic.Expr) {
		pos := reflect.ValueOf(node).Elem().FieldByName("Pos").Addr().Interface().(*logic.Pos)
		*pos = s.pos(lexer.Position{Line: pos.Line, Column: pos.Column})
	}
	tree.PostOrder(e, func(node logic.Expr) {
		complete(node)
		var structures []logic.Expr
		switch node := node.(type) {
		case *logic.Probability:
			structures = append(structures, node.Path.Structure)
			for b := node.Path.Also; b != nil; b = b.Also {
				structures = append(structures, b.Structure)
			}
		case *logic.Reward:
			structures = append(structures, node.Structure)
		}
		for _, structure := range structures {
			if structure != nil {
				complete(structure)
			}
		}
	})
	return e
}

func at(t *lexer.Token) logic.Pos { return logic.Pos{Line: t.Pos.Line, Column: t.Pos.Column} }

func unquote(value string) string { return strings.TrimPrefix(value, `"`) }
