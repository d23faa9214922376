package prism

import (
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/program"
)

// Warnings describes what is valid in a program, but probably not what was meant.
func Warnings(p *program.Program) []string {
	const mostListed = 5 // a generated model would repeat its slip in every command
	var warnings []string
	found := 0
	for _, m := range p.Modules {
		for _, c := range m.Commands {
			b := branchWithoutRate(c)
			if b == nil {
				continue
			}
			found++
			if found <= mostListed {
				warnings = append(warnings, fmt.Sprintf("%s:%d:%d: this branch has no rate, so it is a transition "+
					"of its own at the rate 1; join updates that happen together with & instead of +, or write 1 : before it",
					b.Pos.File, b.Pos.Line, b.Pos.Column))
			}
		}
	}
	if found > mostListed {
		warnings[mostListed-1] += fmt.Sprintf(" (and likewise in %d more commands)", found-mostListed)
	}
	return warnings
}

// branchWithoutRate returns the first such branch of a command that has several, or nil.
func branchWithoutRate(c program.Command) *program.Branch {
	for i, b := range c.Branches {
		if b.Weight == nil && len(c.Branches) > 1 {
			return &c.Branches[i]
		}
	}
	return nil
}
