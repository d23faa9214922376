package logic

import (
	"fmt"
	"strings"
)

// A Pos is a place in a source text. Line and Column count from 1; the zero
// Pos is nowhere.
type Pos struct {
	File         string
	Line, Column int
	// Source is the text of the line, for showing in errors.
	Source string
}

// Position returns p. It is how nodes that embed a Pos report their place.
func (p Pos) Position() Pos { return p }

// An Error is a user's mistake at a place.
type Error struct {
	Pos     Pos
	Message string
}

// Error gives the place and the cause, then the line with a mark under the place.
func (e *Error) Error() string {
	p := e.Pos
	if p.Line == 0 {
		return e.Message
	}
	text := fmt.Sprintf("%s:%d:%d: %s", p.File, p.Line, p.Column, e.Message)
	if p.Source == "" {
		return text
	}
	const context = 70 // characters kept on each side of the mark
	line := []rune(strings.ReplaceAll(p.Source, "\t", " "))
	at := min(max(p.Column-1, 0), len(line))
	from, to := max(at-context, 0), min(at+context, len(line))
	return fmt.Sprintf("%s\n  %s\n  %s^", text, string(line[from:to]), strings.Repeat(" ", at-from))
}
