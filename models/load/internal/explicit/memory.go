package explicit

import (
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// growth is the memory that a list takes for each byte in it, if its length was not known at the start.
// It has up to a quarter to spare, and one of its arrays exists twice while it is copied.
const growth = 1.5

// afford refuses to go on if so many bytes do not fit beside those that the model keeps.
func (r *reader) afford(l *textio.Lines, bytes float64) error {
	return r.job.Reserve(r.kept+l.Memory()+bytes, "reading "+l.Name, "use a smaller model")
}

// keep is afford for memory that stays in the model.
func (r *reader) keep(l *textio.Lines, bytes float64) error {
	err := r.afford(l, bytes)
	r.kept += bytes
	return err
}

// affordSoFar is afford for what the lines up to this one have taken, and is cheap enough to call for each.
// A refusal names what the whole file would take at that rate.
func (r *reader) affordSoFar(l *textio.Lines, bytes float64) error {
	if r.kept+l.Memory()+bytes <= r.memory {
		return nil
	}
	if read := l.Fraction(); 0 < read && read < 1 {
		bytes /= read
	}
	return r.afford(l, bytes)
}

// affordEdges is affordSoFar for the transitions, of which reserved had room from the start, and some other bytes.
func (r *reader) affordEdges(l *textio.Lines, edges *mrm.Edges, reserved int, other float64) error {
	if len(edges.To) > chain.MaxSize {
		return l.Errorf("there are more than the limit of %d transitions", chain.MaxSize)
	}
	bytes := edgeBytes(edges)
	if len(edges.To) > reserved {
		bytes *= growth
	}
	return r.affordSoFar(l, bytes+other)
}

// edgeBytes counts two states and a rate for each transition, and its impulse.
func edgeBytes(edges *mrm.Edges) float64 { return float64(16*len(edges.To) + 8*len(edges.Impulse)) }

// affordLine refuses a line that is too long to be split. A field may be as short as two bytes, and its slice takes 24.
func (r *reader) affordLine(l *textio.Lines) error {
	const short = 1 << 16
	if len(l.Line()) < short {
		return nil
	}
	return r.afford(l, 12*float64(len(l.Line())))
}
