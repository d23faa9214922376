package explicit

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"sync"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A diagonal entry may differ from its row's sum by these shares. Rounding to six digits
// passes silently, and rounding to three with a warning.
const (
	fineRounding   = 1e-5
	coarseRounding = 5e-3
)

// transposed matches a corner such as "to \ from".
var transposed = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^to\W+from\W*$`) })

// square reads a rate matrix or a generator matrix, with a row for each source and a column for each target.
func (r *reader) square(l *textio.Lines, top *textio.Square) error {
	if err := r.squareTop(l, top); err != nil {
		return err
	}
	var edges mrm.Edges
	seen, rows := make(chain.Set, r.states), 0
	for cells := r.next(l); cells != nil; cells = r.next(l) {
		from, ok := r.names.row(cells[0])
		switch {
		case !ok:
			return r.unknownName(l, cells[0])
		case seen[from]:
			return l.Errorf("there are two rows for the state %s", textio.Quote(cells[0]))
		case rows == 0 && from != 0:
			r.job.Warnf("%s: the first column is %q and the first row %q; the columns give the order of the states",
				l.Name, top.Names[0], cells[0])
		}
		seen[from], rows = true, rows+1
		if err := r.squareRow(l, &edges, from, cells[1:]); err != nil {
			return err
		}
		if err := r.affordEdges(l, &edges, 0, 0); err != nil {
			return err
		}
	}
	if s := slices.Index(seen, false); s >= 0 {
		return l.Errorf("the table has a column %q but no such row, so it is cut short or not square", top.Names[s])
	}
	return r.finishChain(l, top.Line, &edges)
}

// squareTop makes a state of each column.
func (r *reader) squareTop(l *textio.Lines, top *textio.Square) error {
	defer func(number int) { l.Number = number }(l.Number)
	l.Number = top.Line
	if transposed().MatchString(top.Corner) {
		return l.Errorf("the corner %q says that the rows are targets, but they must be sources; transpose the table",
			top.Corner)
	}
	for column, name := range top.Names {
		s, err := r.namedState(l, []byte(name))
		if err != nil {
			return err
		}
		if int(s) != column {
			return l.Errorf("there are two columns for the state %q", name)
		}
	}
	r.states, r.model.Origin = len(top.Names), 1
	if top.Names[0] == "0" {
		r.model.Origin = 0
	}
	for s, name := range top.Names {
		number, ok := textio.Whole([]byte(name))
		r.names.numerals = r.names.numerals || ok
		if ok && number != s+r.model.Origin {
			r.job.Warnf("%s: states are numbered in the order of the columns, so the one named %q has the number %d",
				l.Name, name, s+r.model.Origin)
			break
		}
	}
	return nil
}

func (r *reader) squareRow(l *textio.Lines, edges *mrm.Edges, from int32, cells [][]byte) error {
	exit := 0.0
	for to, cell := range cells {
		if to == int(from) || isBlank(cell) {
			continue
		}
		rate, err := l.Amount(cell, "rate")
		if err != nil {
			return fmt.Errorf("%w, in the column %q", err, r.names.list[to])
		}
		if rate > 0 {
			edges.Add(from, int32(to), rate)
			exit += rate
		}
	}
	return r.checkDiagonal(l, cells[from], exit)
}

// isBlank reports whether a cell is empty, or has a dash for that.
func isBlank(cell []byte) bool { return len(bytes.Trim(cell, "-−–—")) == 0 }

// checkDiagonal requires a blank, 0, or minus the exit rate. That catches a
// transposed generator, and a matrix of probabilities that has any loop.
func (r *reader) checkDiagonal(l *textio.Lines, cell []byte, exit float64) error {
	if isBlank(cell) {
		return nil
	}
	digits, negative := textio.CutMinus(cell)
	size, err := l.Amount(digits, "diagonal entry")
	if err != nil || size == 0 {
		return err
	}
	switch share := math.Abs(size-exit) / size; {
	case !negative || !(share <= coarseRounding):
		return l.Errorf("the diagonal entry is %s, but must be empty, 0 or minus the sum of the row's rates, %g; "+
			"a row has the rates out of its state", cell, exit)
	case share > fineRounding && !r.warnedOfDiagonal:
		r.warnedOfDiagonal = true
		r.job.Warnf("%s:%d: the diagonal entry is %s, but the row's rates add up to %g; they are used as they stand, "+
			"and may have been rounded", l.Name, l.Number, cell, exit)
	}
	return nil
}
