package textio

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// A Column is one that a table should have. Its heading may be any of Names,
// in any case, with the word "state" or a unit beside it.
type Column struct {
	Names    []string
	Optional bool
}

// A table says how to split the rows of a spreadsheet's text.
type table struct {
	// separator is 0 for white space.
	separator byte
	width     int
	// picks has the position of each column that Fields returns.
	picks []int
	// full says that each row must fill the width. Spaces cannot mark an empty cell or the end
	// of a heading, so a short row may mean that its cells stand under the wrong headings.
	full bool
}

// separators are tried in this order. A comma comes late, as it may be a decimal mark.
const separators = "\t;|,\x00"

// maxTitleLines is how many lines may stand above a table's header.
const maxTitleLines = 30

// Table reads up to the header of a spreadsheet's table. From then on Fields
// returns those of the columns that are there, in the order given. Table returns
// the headings of the other columns, and false if numbers come before any header.
func (l *Lines) Table(columns ...Column) (others []string, found bool) {
	for titles := 0; titles <= maxTitleLines && l.Next(); titles++ {
		if len(l.Fields()) == 0 {
			titles--
			continue
		}
		if isNumbers(l.line) {
			l.Back()
			return nil, false
		}
		for _, separator := range []byte(separators) {
			if separator != 0 && bytes.IndexByte(l.line, separator) < 0 {
				continue
			}
			t := &table{separator: separator}
			if others, ok := t.match(t.headings(l.line), columns); ok {
				l.table = t
				return others, true
			}
		}
		l.titles = append(l.titles, l.save())
	}
	return nil, false
}

// Titled reports whether Table passed over any text.
func (l *Lines) Titled() bool { return l.titles != nil }

// Pairs makes a table of two columns without a header, if the next line is
// plainly one: a whole number, a separator and a number. 0,5 alone is a decimal.
func (l *Lines) Pairs() {
	if l.NextFields() == nil {
		return
	}
	l.Back()
	if match := plainPair().FindSubmatch(l.line); match != nil {
		l.table = &table{separator: slices.Concat(match[1], match[2])[0], width: 2, picks: []int{0, 1}}
	}
}

var (
	plainPair = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^\s*"?\d+"?\s*(?:([;|])|(,)(?:\s|"|\d*\.|\d+/))`)
	})
	date = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\W*\d+[-/.]\d+[-/.]\d+`) })
	// A unit is in brackets, or like "per hour", "in 1/h" or "/h".
	unit = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)\([^()]*(\([^()]*\)[^()]*)*\)|\[[^\]]*\]|\s+per\s+\S+|\s+(in\s+)?1?/\s*\S+`)
	})
)

// isNumbers reports whether a line has digits, and no letters but for exponents, up to any comment.
// A date is a title.
func isNumbers(line []byte) bool {
	line, _, _ = bytes.Cut(line, []byte("#"))
	line, _, _ = bytes.Cut(line, []byte("//"))
	line, _, _ = bytes.Cut(line, []byte("%"))
	return bytes.ContainsAny(line, "0123456789") && !hasWord(line) && !date().Match(line)
}

// hasWord reports whether a text has a letter that is no exponent's.
func hasWord(text []byte) bool {
	return bytes.ContainsFunc(text, func(r rune) bool { return unicode.IsLetter(r) && r != 'e' && r != 'E' })
}

// headings splits a header. A unit is no heading of its own, even between spaces.
func (t *table) headings(line []byte) [][]byte {
	if t.separator == 0 {
		line = unit().ReplaceAllFunc(line, func(text []byte) []byte {
			return bytes.Repeat([]byte(`"`), bytes.Count(text, []byte(`"`))) // a quote may follow it
		})
	}
	return t.split(nil, line)
}

// match finds the columns among some headings.
func (t *table) match(headings [][]byte, columns []Column) (others []string, ok bool) {
	plain := make([]string, len(headings))
	for i, heading := range headings {
		words := strings.FieldsFunc(unit().ReplaceAllString(strings.ToLower(string(heading)), ""),
			func(r rune) bool { return r == ' ' || r == '_' || r == '-' })
		plain[i] = strings.Join(words, "")
		if plain[i] != "state" {
			plain[i] = strings.TrimSuffix(strings.TrimPrefix(plain[i], "state"), "state")
		}
	}
	t.width = len(headings)
	for _, column := range columns {
		named := func(heading string) bool { return slices.Contains(column.Names, heading) }
		at := slices.IndexFunc(plain, named)
		switch {
		case at < 0 && column.Optional:
		case at < 0 || slices.ContainsFunc(plain[at+1:], named):
			return nil, false
		default:
			t.picks = append(t.picks, at)
		}
	}
	for i, heading := range headings {
		if len(heading) > 0 && !slices.Contains(t.picks, i) {
			others = append(others, string(heading))
			t.full = t.full || t.separator == 0 && i < slices.Max(t.picks)
		}
	}
	return others, true
}

// split appends the cells of a line, without quotes and outer spaces.
func (t *table) split(cells [][]byte, line []byte) [][]byte {
	switch {
	case t.separator == 0:
		for line = bytes.TrimSpace(line); len(line) > 0; {
			length := max(quotedFieldLength(line), 1)
			cells, line = append(cells, bytes.TrimSpace(Unquote(line[:length]))), bytes.TrimSpace(line[length:])
		}
	case bytes.IndexByte(line, '"') < 0:
		for cell := range bytes.SplitSeq(line, []byte{t.separator}) {
			cells = append(cells, bytes.TrimSpace(cell))
		}
	default:
		r := csv.NewReader(bytes.NewReader(line))
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = rune(t.separator), true, t.separator != '\t'
		record, _ := r.Read() // with lazy quotes, any line is a record
		for _, cell := range record {
			cells = append(cells, bytes.TrimSpace([]byte(cell)))
		}
	}
	return cells
}

// trimRow removes the empty cells at the end of a row.
func trimRow(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// row returns the picked cells of the current line, or none if it is empty or a
// comment. A row of the wrong shape stops the reading.
func (l *Lines) row() [][]byte {
	t, line := l.table, bytes.TrimSpace(l.line)
	if bytes.HasPrefix(line, []byte("# ")) || bytes.HasPrefix(line, []byte("//")) {
		return nil
	}
	cells := t.split(l.fields[:0], l.line)
	filled := len(trimRow(cells))
	switch {
	case filled == 0:
		return nil
	case bytes.Count(line, []byte(`"`))%2 == 1:
		l.Stop(l.Errorf("a quoted cell does not end on this line"))
		return nil
	case t.separator == 0 && (filled > t.width || t.full && len(cells) < t.width):
		l.Stop(l.Errorf("this row has %d cells, but the table has %d columns; between spaces, "+
			"no cell can be empty, and a name or heading of several words needs quotes", filled, t.width))
		return nil
	case filled > t.width:
		l.Stop(l.Errorf("this row has %d cells, but the table has %d columns; "+
			"between commas, a decimal comma needs quotes", filled, t.width))
		return nil
	}
	picked := len(cells)
	for _, at := range t.picks {
		var cell []byte
		if at < filled {
			cell = cells[at]
		}
		cells = append(cells, cell)
	}
	l.fields = cells
	return cells[picked:]
}

// State reads the number of a state. In a table it may have a zero fraction, as in 2.0.
func (l *Lines) State(field []byte) (n int, ok bool) {
	if l.table != nil {
		// Three zeros could be thousands.
		if at := bytes.IndexAny(field, ".,"); at > 0 && slices.Contains([]string{"0", "00"}, string(field[at+1:])) {
			field = field[:at]
		}
	}
	return Whole(field)
}
