package jani

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/csrlcheck/csrlcheck/internal/syntax/tree"
	"github.com/csrlcheck/csrlcheck/logic"
)

// maxDepth limits nesting, so that no pass over a tree can overflow its stack.
// It is higher than the PRISM language's, as JSON nests a sum once for each term.
const maxDepth = 10_000

// A node is a JSON value with its place.
type node struct {
	pos logic.Pos
	// token is nil, a bool, a json.Number, a string, or the opening json.Delim.
	token json.Token
	// An object has a key for each of its items.
	keys  []string
	items []*node
}

// A failure is a mistake in the file. It travels as a panic to the nearest catch,
// which spares the reader a check after every field.
type failure struct{ error }

func fail(pos logic.Pos, format string, args ...any) {
	panic(failure{tree.Errorf(pos, format, args...)})
}

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// catch runs f, and returns its failure.
func catch(f func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = r.error
		default:
			panic(r)
		}
	}()
	f()
	return nil
}

// A decoder adds places to the tokens of encoding/json.
type decoder struct {
	*json.Decoder
	text string
	// pos is the place of offset.
	pos    logic.Pos
	offset int
}

func decode(name, text string) *node {
	d := &decoder{Decoder: json.NewDecoder(strings.NewReader(text)), text: text}
	d.UseNumber()
	d.pos = logic.Pos{File: name, Line: 1, Column: 1}
	d.pos.Source, _, _ = strings.Cut(text, "\n")
	root := d.value(0)
	pos := d.next()
	if _, err := d.Token(); err != io.EOF {
		fail(pos, "there is more text after the end of the model")
	}
	return root
}

// next returns the place of the next token.
func (d *decoder) next() logic.Pos {
	start := len(d.text) - len(strings.TrimLeft(d.text[d.InputOffset():], " \t\n,:"))
	if start == len(d.text) {
		return d.pos
	}
	passed := d.text[d.offset:max(start, d.offset)]
	if last := strings.LastIndexByte(passed, '\n'); last >= 0 {
		d.pos.Line, d.pos.Column = d.pos.Line+strings.Count(passed, "\n"), 1
		d.pos.Source, _, _ = strings.Cut(d.text[d.offset+last+1:], "\n")
		d.pos.Column += utf8.RuneCountInString(passed[last+1:])
	} else {
		d.pos.Column += utf8.RuneCountInString(passed)
	}
	d.offset += len(passed)
	return d.pos
}

func (d *decoder) read() (json.Token, logic.Pos) {
	pos := d.next()
	token, err := d.Token()
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		fail(pos, "the file is cut short")
	}
	if err != nil {
		fail(pos, "this is not valid JSON: %v", err)
	}
	return token, pos
}

func (d *decoder) value(depth int) *node {
	n := new(node)
	n.token, n.pos = d.read()
	if !n.isObject() && n.token != json.Delim('[') {
		return n
	}
	if depth == maxDepth {
		fail(n.pos, "nesting is deeper than the limit of %d levels", maxDepth)
	}
	for d.More() {
		if n.isObject() {
			key, _ := d.read()
			n.keys = append(n.keys, key.(string))
		}
		n.items = append(n.items, d.value(depth+1))
	}
	d.read()
	return n
}

func (n *node) isObject() bool { return n.token == json.Delim('{') }

// get returns a field of an object, or nil if it is absent or null.
func (n *node) get(key string) (field *node) {
	if !n.isObject() {
		fail(n.pos, "expected an object, with fields such as %q", key)
	}
	for i, own := range n.keys {
		if own != key || n.items[i].token == nil {
			continue
		}
		if field != nil {
			fail(n.items[i].pos, "%q is given twice", key)
		}
		field = n.items[i]
	}
	return field
}

// need returns a field that must be there.
func (n *node) need(key string) *node {
	field := n.get(key)
	if field == nil {
		fail(n.pos, "this object lacks the field %q", key)
	}
	return field
}

// list returns the items of an array. An absent one has none.
func (n *node) list() []*node {
	if n == nil {
		return nil
	}
	if n.token != json.Delim('[') {
		fail(n.pos, "expected an array")
	}
	return n.items
}

func (n *node) text() string {
	text, ok := n.token.(string)
	if !ok {
		fail(n.pos, "expected a string")
	}
	return text
}

// flag returns a Boolean. An absent one is false.
func (n *node) flag() bool {
	if n == nil {
		return false
	}
	flag, ok := n.token.(bool)
	if !ok {
		fail(n.pos, "expected true or false")
	}
	return flag
}

// refuse fails if the object uses a field that is not supported. What names it, in the plural.
func (n *node) refuse(key, what string) {
	if field := n.get(key); field != nil && (field.token != json.Delim('[') || len(field.items) > 0) {
		fail(field.pos, "%s are not supported", what)
	}
}
