package parser

import (
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/internal/program"
)

// A composition is the *program.System inside system ... endsystem.
type composition any

// system reads PRISM's process algebra. Hiding and renaming bind tightest, and
// then |[a]|. Of || and |||, the one that comes first binds loosest: PRISM's grammar
// reads a ||| b || c as a ||| (b || c), and its manual a || b ||| c as a || (b ||| c).
func (r *reader) system() *program.System {
	s := r.restricted()
	outer, inner := "||", "|||"
	if r.sees(inner) {
		outer, inner = inner, outer
	}
	for r.sees(outer) {
		r.link()
		s = &program.System{Pos: at(r.lex.Next()), Op: outer, Left: s, Right: r.parallel(inner)}
	}
	return s
}

func (r *reader) parallel(op string) *program.System {
	s := r.restricted()
	for r.sees(op) {
		r.link()
		s = &program.System{Pos: at(r.lex.Next()), Op: op, Left: s, Right: r.restricted()}
	}
	return s
}

func (r *reader) restricted() *program.System {
	s := r.relabelled()
	for r.sees("|") {
		r.link()
		s = &program.System{Pos: at(r.lex.Next()), Op: "|[", Left: s, Actions: r.names("[", "]")}
		r.expect("|")
		s.Right = r.relabelled()
	}
	return s
}

func (r *reader) names(open, close string) []string {
	r.expect(open)
	var names []string
	for more := true; more; more = r.accept(",") {
		names = append(names, r.ident())
	}
	r.expect(close)
	return names
}

func (r *reader) relabelled() *program.System {
	defer r.descend()()
	var s *program.System
	switch t := r.lex.Peek(); {
	case r.accept("("):
		s = r.system()
		r.expect(")")
	case t.Type == stringToken:
		s = &program.System{Pos: at(t), Op: "system", Name: unquote(r.lex.Next().Value)}
	default:
		s = &program.System{Pos: at(t), Op: "module", Name: r.ident()}
	}
	for r.sees("/", "{") {
		r.link()
		t := r.lex.Next()
		if t.Value == "/" {
			s = &program.System{Pos: at(t), Op: "/", Left: s, Actions: r.names("{", "}")}
			continue
		}
		s = &program.System{Pos: at(t), Op: "<-", Left: s}
		for more := true; more; more = r.accept(",") {
			from := r.ident()
			r.expect("<")
			r.expect("-")
			s.Renames = append(s.Renames, program.Rename{From: from, To: r.ident()})
		}
		r.expect("}")
	}
	return s
}

// system completes the positions in a composition.
func (s *source) system(node *program.System) *program.System {
	if node != nil {
		node.Pos = s.pos(lexer.Position{Line: node.Pos.Line, Column: node.Pos.Column})
		s.system(node.Left)
		s.system(node.Right)
	}
	return node
}
