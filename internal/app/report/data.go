package report

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/csrlcheck/csrlcheck/checker"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/printable"
)

// An Object is a JSON object that keeps its order. It leaves out nil values.
type Object sweep.Point

// MarshalJSON implements json.Marshaler. Infinity is a string.
func (o Object) MarshalJSON() ([]byte, error) { return o.appendTo(nil), nil }

func (o Object) appendTo(line []byte) []byte {
	line = append(line, '{')
	for _, field := range o {
		if field.Value == nil {
			continue
		}
		if line[len(line)-1] != '{' {
			line = append(line, ',')
		}
		line = appendValue(append(appendValue(line, field.Name), ':'), field.Value)
	}
	return append(line, '}')
}

func appendValue(line []byte, value any) []byte {
	switch value := value.(type) {
	case Object:
		return value.appendTo(line)
	case int:
		return strconv.AppendInt(line, int64(value), 10)
	case float64:
		if math.IsInf(value, 0) {
			return appendValue(line, spell(value))
		}
		return append(line, spell(value)...)
	case string:
		if !strings.ContainsFunc(value, func(c rune) bool { return c < ' ' || c > '~' || c == '"' || c == '\\' }) {
			return append(append(append(line, '"'), value...), '"')
		}
	}
	var buffer strings.Builder
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	encoder.Encode(value) // strings, bools and lists of objects cannot fail
	// The encoder leaves some unsafe characters as they are. Escaped, they reach a script unchanged.
	for _, c := range strings.TrimSuffix(buffer.String(), "\n") {
		if printable.Unsafe(c) {
			line = fmt.Appendf(line, `\u%04x`, c)
		} else {
			line = utf8.AppendRune(line, c)
		}
	}
	return line
}

// Line returns the object as one line of JSON.
func (o Object) Line() []byte { return append(o.appendTo(nil), '\n') }

// Field makes a field of an Object.
func Field(name string, value any) sweep.Binding { return sweep.Binding{Name: name, Value: value} }

func when(present bool, value any) any {
	if present {
		return value
	}
	return nil
}

// fields lists what JSON and CSV say of one result.
func (r Record) fields(x checker.Result) Object {
	var variables Object
	for _, v := range x.Variables {
		variables = append(variables, Field(v.Name, v.Value))
	}
	var o Object
	if r.Formula != "" {
		o = Object{Field("name", when(r.Name != "", r.Name)), Field("formula", r.Formula)}
	}
	o = append(o, Field("constants", when(len(r.Constants) > 0, Object(r.Constants))))
	o = append(o, r.Keys...)
	o = append(o, Field("state", when(x.State != checker.NoState, x.State+r.Origin)))
	o = append(o, Field("variables", when(variables != nil, variables)))
	if r.Formula != "" {
		o = append(o, Field("verdict", when(x.Verdict != "", string(x.Verdict))))
	}
	o = append(o,
		Field("value", when(x.HasValue, x.Value)),
		Field("lower", when(x.HasValue, x.Lower)),
		Field("upper", when(x.HasValue, x.Upper)))
	o = append(o, r.More...)
	return append(o,
		Field("bound", when(x.Bound != "", string(x.Bound))),
		Field("engine", when(x.Engine != "", x.Engine)),
		Field("seconds", math.Round(r.Seconds*1e6)/1e6))
}

// JSON writes one line for each result.
type JSON struct{ Out io.Writer }

func (w JSON) Write(r Record) error {
	for results := range slices.Chunk(r.Results, 1024) {
		var lines []byte
		for _, x := range results {
			fields := r.fields(x)
			if x.Complement != nil {
				rest := Object{Field("value", x.Complement.Value), Field("lower", x.Complement.Lower), Field("upper", x.Complement.Upper)}
				fields = append(fields, Field("complement", rest))
			}
			lines = append(fields.appendTo(lines), '\n')
		}
		if _, err := w.Out.Write(lines); err != nil {
			return err
		}
	}
	return nil
}

// CSV writes one row for each result, under a header. Each constant has a column.
type CSV struct {
	Out io.Writer
	// Keys names the columns for the keys of all records to come.
	Keys   []string
	header []string
}

func (w *CSV) Write(r Record) error {
	out := csv.NewWriter(w.Out)
	keys := r.Keys
	r.Keys = nil
	for _, key := range w.Keys {
		r.Keys = append(r.Keys, Field(key, keys.Find(key)))
	}
	for _, x := range r.Results {
		var header, row []string
		fields := r.fields(x)
		for _, field := range fields {
			switch field.Name {
			case "constants":
				for _, c := range r.Constants {
					if slices.ContainsFunc(fields, func(f sweep.Binding) bool { return f.Name == c.Name }) {
						c.Name = "const " + c.Name
					}
					header, row = append(header, c.Name), append(row, cell(c.Value))
				}
				continue
			case "variables":
				field.Value = Valuation(x)
			}
			header, row = append(header, field.Name), append(row, cell(field.Value))
		}
		if !slices.Equal(header, w.header) {
			w.header = header
			out.Write(header)
		}
		out.Write(row)
	}
	out.Flush()
	return out.Error()
}

// cell marks text that a spreadsheet would take for a formula.
func cell(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case float64:
		return spell(value)
	case string:
		if value != "" && strings.ContainsRune("=+-@\t\r", rune(value[0])) {
			return "'" + value
		}
	}
	return sweep.Spell(value)
}
