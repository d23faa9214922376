package textio

import (
	"bytes"
	"slices"
	"unicode"
)

// A Square is the header of a table that has the same names along its top and down its side.
type Square struct {
	// Corner is the cell above the side, if there is one.
	Corner string
	Names  []string
	Line   int
	// wordy says that the first row has a word where a rate belongs, as a list with unknown headings has.
	wordy bool
}

// Square looks again at the lines in which Table found no header, for that of a square table. From then on
// Fields returns a row's name, and a cell for each name at the top. It returns nil if there is no such
// header, and then also stops the reading if there would be one but for the name of a row.
func (l *Lines) Square() *Square {
	l.rewind()
	var above savedLine
	var nearMiss error
	for tried := 0; tried <= maxTitleLines+1 && l.NextFields() != nil; tried++ {
		if !bytes.ContainsFunc(l.line, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }) {
			continue // an empty row
		}
		for _, separator := range []byte(separators) {
			t := &table{separator: separator, full: separator == 0}
			square, rowName := t.matchSquare(t.split(nil, above.text), t.split(nil, l.line))
			switch {
			case square == nil:
			case slices.ContainsFunc(square.Names, func(name string) bool { return Is(rowName, name) }):
				l.table, square.Line = t, above.number
				l.Back()
				return square
			case nearMiss == nil && separator != 0 && !IsNumeral(rowName) && !square.wordy:
				nearMiss = l.Errorf("this looks like a square table of rates, but it has no column for the row %s",
					Quote(rowName))
			}
		}
		above = l.save()
	}
	if nearMiss != nil {
		l.Stop(nearMiss)
	}
	return nil
}

// matchSquare takes two lines for the top of a square table and its first row, if they have that shape.
func (t *table) matchSquare(top, row [][]byte) (square *Square, rowName []byte) {
	top, row = trimRow(top), trimRow(row)
	side := slices.IndexFunc(row, func(cell []byte) bool { return len(cell) > 0 })
	if side < 0 || side >= len(top) {
		return nil, nil
	}
	corner, names, cells := top[side], top[side+1:], row[side+1:]
	if len(row) == len(top)+1 && len(corner) > 0 { // R leaves the corner out, and so may a table with spaces
		corner, names = nil, top[side:]
	}
	// A list that lacks its header has a number in the corner, or a name and a number where rates and names belong.
	startsWithWord := len(cells) > 0 && hasWord(cells[0])
	isList := IsNumeral(corner) || startsWithWord && slices.ContainsFunc(names, IsNumeral)
	isTitle := startsWithWord && !slices.ContainsFunc(cells, IsNumeral)
	if len(names) < 2 || isList || isTitle {
		return nil, nil
	}
	square = &Square{Corner: string(corner), wordy: startsWithWord}
	t.width, t.picks = side+1+len(names), []int{side}
	for i, name := range names {
		square.Names, t.picks = append(square.Names, string(name)), append(t.picks, side+1+i)
	}
	return square, row[side]
}
