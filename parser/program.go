package parser

import (
	"strings"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/csrlcheck/csrlcheck/internal/program"
	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
)

// The grammar of the PRISM language. Each choice is decided by looking ahead,
// so that keywords can be written in any case and still be legal as names.

type programFile struct {
	Items []programItem `parser:"@@*"`
}

type programItem struct {
	Pos      lexer.Position
	Type     string        `parser:"  @('ctmc' | 'stochastic' | 'gsmp' | 'dtmc' | 'probabilistic' | 'mdp' | 'nondeterministic' | 'pta' | 'pomdp' | 'popta' | 'lts' | 'smg' | 'ctmdp' | 'ma')"`
	Constant *constantDecl `parser:"| @@ ';'"`
	Formula  *definition   `parser:"| 'formula' @@ ';'"`
	Label    *definition   `parser:"| 'label' @@ ';'"`
	Event    *definition   `parser:"| 'event' @@ ';'"`
	Global   *variableDecl `parser:"| 'global' @@"`
	Module   *moduleDecl   `parser:"| 'module' @@ 'endmodule'"`
	Rewards  *rewardsDecl  `parser:"| @@"`
	Init     expression    `parser:"| 'init' @@ 'endinit'"`
	Name     string        `parser:"| 'system' ((?= String (Ident | String | '(')) (?! String 'endsystem') @String)?"`
	System   composition   `parser:"  @@ 'endsystem'"`
}

type constantDecl struct {
	Pos   lexer.Position
	Type  string     `parser:"(@('rate' | 'prob') | 'const' ((?= Ident Ident) @('int' | 'double' | 'bool' | 'rate' | 'prob' | 'distribution'))?)"`
	Name  string     `parser:"@Ident"`
	Value expression `parser:"('=' @@)?"`
}

type definition struct {
	Pos   lexer.Position
	Name  string     `parser:"@(Ident | String) '='"`
	Value expression `parser:"@@"`
}

type variableDecl struct {
	Pos  lexer.Position
	Name string     `parser:"@Ident ':'"`
	Bool bool       `parser:"( @'bool' | 'int'"`
	Low  expression `parser:"| '[' @@ '..'"`
	High expression `parser:"  @@ ']' )"`
	Init expression `parser:"('init' @@)? ';'"`
}

type moduleDecl struct {
	Pos     lexer.Position
	Name    string       `parser:"@Ident"`
	Base    string       `parser:"('=' @Ident '['"`
	Renames []renameDecl `parser:" (@@ (',' @@)*)? ']')?"`
	Items   []moduleItem `parser:"@@*"`
}

type renameDecl struct {
	Pos  lexer.Position
	From string `parser:"@Ident '='"`
	To   string `parser:"@Ident"`
}

type moduleItem struct {
	Variable *variableDecl `parser:"  (?= Ident ':') @@"`
	Event    *definition   `parser:"| 'event' @@ ';'"`
	Command  *commandDecl  `parser:"| @@"`
}

type commandDecl struct {
	Pos      lexer.Position
	Action   string       `parser:"('[' @Ident? ']' | '<' '>')"`
	Guard    expression   `parser:"@@"`
	Arrow    string       `parser:"('->' | @Arrow)"`
	Branches []branchDecl `parser:"@@ ('+' @@)* ';'"`
}

type branchDecl struct {
	Pos     lexer.Position
	Weight  expression   `parser:"((?! '(' Ident \"'\") (?! 'true' (';' | '+')) @@ ':')?"`
	Updates []updateDecl `parser:"('true' | @@ ('&' @@)*)"`
}

type updateDecl struct {
	Pos   lexer.Position
	Name  string     `parser:"'(' @Ident \"'\" '='"`
	Value expression `parser:"@@ ')'"`
}

type rewardsDecl struct {
	Pos   lexer.Position
	Name  string       `parser:"'rewards' ((?! String ':') @String)?"`
	Items []rewardDecl `parser:"((?! 'endrewards' | EOF) @@)* 'endrewards'"`
}

type rewardDecl struct {
	Pos        lexer.Position
	Transition bool       `parser:"(@'['"`
	Action     string     `parser:" @Ident? ']')?"`
	Guard      expression `parser:"@@ ':'"`
	Value      expression `parser:"@@ ';'"`
}

var programGrammar = grammar[programFile]()

// Program parses a model in the PRISM language, for package load to build.
// The name is used in positions. The tree is opaque: its contents are not part
// of the API.
func Program(name, text string) (*program.Program, error) {
	file, src, err := parse(programGrammar(), name, text)
	if err != nil {
		return nil, err
	}
	p := &program.Program{SubSystems: map[string]*program.System{}}
	p.TypePos = src.pos(lexer.Position{Line: 1, Column: 1})
	for _, item := range file.Items {
		if err := src.declare(p, item); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (s *source) declare(p *program.Program, item programItem) error {
	pos := s.pos(item.Pos)
	switch {
	case item.Type != "" && p.Type != "":
		return tree.Errorf(pos, "the model type is given twice")
	case item.Type != "":
		p.Type, p.TypePos = strings.ToLower(item.Type), pos
	case item.Constant != nil:
		p.Constants = append(p.Constants, s.constant(item.Constant))
	case item.Formula != nil:
		p.Formulas = append(p.Formulas, s.definition(item.Formula))
	case item.Label != nil:
		p.Labels = append(p.Labels, s.definition(item.Label))
	case item.Event != nil:
		p.Events = append(p.Events, s.definition(item.Event))
	case item.Global != nil:
		p.Globals = append(p.Globals, s.variable(item.Global))
	case item.Module != nil && item.Module.Base != "" && len(item.Module.Items) > 0:
		return tree.Errorf(pos, "a module made by renaming cannot have a body of its own")
	case item.Module != nil:
		p.Modules = append(p.Modules, s.module(item.Module))
	case item.Rewards != nil:
		p.Rewards = append(p.Rewards, s.rewards(item.Rewards))
	case item.Init != nil && p.Init != nil:
		return tree.Errorf(pos, "there is more than one init block")
	case item.Init != nil:
		p.Init = s.expr(item.Init)
	default:
		name, system := unquote(item.Name), s.system(item.System.(*program.System))
		if p.SubSystems[name] != nil {
			return tree.Errorf(pos, "there is more than one system block with this name")
		}
		p.SubSystems[name] = system
		if p.System == nil || name == "" {
			p.System = system
		}
	}
	return nil
}

func (s *source) constant(c *constantDecl) program.Constant {
	kind := strings.ToLower(c.Type)
	switch kind {
	case "":
		kind = "int"
	case "rate", "prob":
		kind = "double"
	}
	return program.Constant{Pos: s.pos(c.Pos), Name: c.Name, Type: kind, Value: s.expr(c.Value)}
}

func (s *source) definition(d *definition) program.Definition {
	return program.Definition{Pos: s.pos(d.Pos), Name: unquote(d.Name), Value: s.expr(d.Value)}
}

func (s *source) variable(v *variableDecl) program.Variable {
	return program.Variable{Pos: s.pos(v.Pos), Name: v.Name, Bool: v.Bool, Low: s.expr(v.Low), High: s.expr(v.High),
		Init: s.expr(v.Init)}
}

func (s *source) module(d *moduleDecl) program.Module {
	m := program.Module{Pos: s.pos(d.Pos), Name: d.Name, Base: d.Base}
	for _, r := range d.Renames {
		m.Renames = append(m.Renames, program.Rename{Pos: s.pos(r.Pos), From: r.From, To: r.To})
	}
	for _, item := range d.Items {
		switch {
		case item.Variable != nil:
			m.Variables = append(m.Variables, s.variable(item.Variable))
		case item.Event != nil:
			m.Events = append(m.Events, s.definition(item.Event))
		default:
			m.Commands = append(m.Commands, s.command(item.Command))
		}
	}
	return m
}

func (s *source) command(d *commandDecl) program.Command {
	c := program.Command{Pos: s.pos(d.Pos), Action: d.Action, Event: strings.Trim(d.Arrow, "->"),
		Guard: s.expr(d.Guard)}
	for _, b := range d.Branches {
		branch := program.Branch{Pos: s.pos(b.Pos), Weight: s.expr(b.Weight)}
		for _, u := range b.Updates {
			branch.Updates = append(branch.Updates, s.definition((*definition)(&u)))
		}
		c.Branches = append(c.Branches, branch)
	}
	return c
}

func (s *source) rewards(d *rewardsDecl) program.Rewards {
	r := program.Rewards{Pos: s.pos(d.Pos), Name: unquote(d.Name)}
	for _, item := range d.Items {
		r.Items = append(r.Items, program.RewardItem{
			Pos: s.pos(item.Pos), Transition: item.Transition, Action: item.Action,
			Guard: s.expr(item.Guard), Value: s.expr(item.Value),
		})
	}
	return r
}
