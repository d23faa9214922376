// Package textio reads text as people save it: packed or not, in UTF-8, UTF-16
// or Windows-1252, with any line ends. It writes files so that none is left half done.
package textio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// Limits on input.
const (
	MaxLine = 16 << 20 // bytes in a line
	MaxText = 64 << 20 // bytes in a file that is read whole
)

// Lines reads a text one line at a time, as UTF-8.
type Lines struct {
	Name string
	// Number counts the current line from 1.
	Number int
	// Size is the length of the file in bytes, or 0 if that is unknown.
	Size int64
	// Quoted makes Fields keep text in double quotes whole, with its spaces, comment marks and quotes.
	Quoted bool

	source     io.Reader
	stream     *Stream
	buffer     []byte
	start, end int
	atEnd      bool
	afterCR    bool
	line       []byte
	again      bool
	fields     [][]byte
	table      *table      // nil unless the text is a spreadsheet's
	titles     []savedLine // what Table passed over
	replay     []savedLine // what Next returns before it reads on
	numbers    numberStyle
	err        error
}

// Open opens a text file, which may be packed. The caller closes it.
func Open(path string) (*Lines, error) {
	s, err := OpenStream(path)
	if err != nil {
		return nil, err
	}
	s.Unwrap()
	return s.Lines(), nil
}

// NewLines reads from r. The name is used in errors.
func NewLines(name string, r io.Reader) *Lines { return NewStream(name, r).Lines() }

// Lines reads the rest of the stream as text.
func (s *Stream) Lines() *Lines {
	l := &Lines{Name: s.Name, Size: s.Size, stream: s, source: s.Reader, buffer: make([]byte, 1<<16)}
	if wide := wideEncoding(head(s.Reader)); wide != nil {
		l.source = wide.NewDecoder().Reader(s.Reader)
	}
	return l
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, and UTF-16
// also by the zero half of a first ASCII character. The mark stays in the text.
func wideEncoding(head []byte) encoding.Encoding {
	has := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	switch {
	case has("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has("\xff\xfe"), len(head) >= 2 && head[0] != 0 && head[1] == 0:
		return textunicode.UTF16(textunicode.LittleEndian, textunicode.IgnoreBOM)
	case has("\xfe\xff"), len(head) >= 2 && head[0] == 0 && head[1] != 0:
		return textunicode.UTF16(textunicode.BigEndian, textunicode.IgnoreBOM)
	}
	return nil
}

// Close closes the file.
func (l *Lines) Close() { l.stream.Close() }

// Err is the reason that Next returned false, or nil at the end of the text.
func (l *Lines) Err() error { return l.err }

// Errorf returns an error at the current line. If reading has failed, that
// failure is the real cause and is returned instead.
func (l *Lines) Errorf(format string, args ...any) error {
	if l.err != nil {
		return l.err
	}
	return fmt.Errorf("%s:%d: %s", l.Name, max(l.Number, 1), fmt.Sprintf(format, args...))
}

// Fraction is how much of the file has been read, or -1.
func (l *Lines) Fraction() float64 { return l.stream.Fraction() }

// Memory is the number of bytes that unpacking has filled.
func (l *Lines) Memory() float64 { return l.stream.Memory() }

// Line is the current line, valid until the next call of Next.
func (l *Lines) Line() []byte { return l.line }

// Back makes Next return the current line once more.
func (l *Lines) Back() { l.again = true }

type savedLine struct {
	number int
	text   []byte
}

func (l *Lines) save() savedLine { return savedLine{l.Number, bytes.Clone(l.line)} }

// rewind makes Next return the lines that Table passed over once more.
func (l *Lines) rewind() {
	l.replay, l.titles = l.titles, nil
	if l.again {
		l.replay, l.again = append(l.replay, l.save()), false
	}
}

// Next moves to the next line.
func (l *Lines) Next() bool {
	if l.again {
		l.again = false
		return true
	}
	if len(l.replay) > 0 {
		l.Number, l.line, l.replay = l.replay[0].number, l.replay[0].text, l.replay[1:]
		return true
	}
	for scanned, odd := 0, false; l.err == nil; {
		if l.afterCR && l.start < l.end {
			l.afterCR = false
			if l.buffer[l.start] == '\n' {
				l.start++
			}
		}
		rest := l.buffer[l.start:l.end]
		for scanned+8 <= len(rest) && allPrintable(rest[scanned:]) {
			scanned += 8
		}
		for ; scanned < len(rest); scanned++ {
			if c := rest[scanned]; c-' ' < 0x7f-' ' || c == '\t' {
				continue
			} else if c == '\n' || c == '\r' {
				l.start, l.afterCR = l.start+scanned+1, c == '\r'
				return l.accept(rest[:scanned], odd)
			}
			odd = true
		}
		if l.atEnd {
			l.start = l.end
			return len(rest) > 0 && l.accept(rest, odd)
		}
		l.fill()
	}
	return false
}

// allPrintable tests eight bytes at once. One below a space borrows its top bit, and one above ~ has or gains it.
func allPrintable(text []byte) bool {
	const ones = 0x0101010101010101
	word := binary.LittleEndian.Uint64(text)
	return ((word-' '*ones)|(word+ones)|word)&(0x80*ones) == 0
}

func (l *Lines) fill() {
	l.start, l.end = 0, copy(l.buffer, l.buffer[l.start:l.end])
	if l.end >= MaxLine {
		l.err = fmt.Errorf("%s:%d: the line is longer than the limit of %d MiB", l.Name, l.Number+1, MaxLine>>20)
		return
	}
	if l.end == len(l.buffer) {
		l.buffer = append(l.buffer, make([]byte, len(l.buffer))...)
	}
	n, err := l.source.Read(l.buffer[l.end:])
	l.end, l.atEnd = l.end+n, err == io.EOF
	if err != nil && !l.atEnd {
		l.err = Plain(l.Name, err)
	}
}

func (l *Lines) accept(line []byte, odd bool) bool {
	l.Number++
	l.line = line
	if !odd {
		return true
	}
	if bytes.IndexByte(line, 0) >= 0 {
		l.err = l.Errorf("this is not a text file: it holds zero bytes")
		return false
	}
	l.line = Clean(line)
	return true
}

// Clean turns a line into composed UTF-8, reading it as Windows-1252 if it is
// not UTF-8 already. Odd spaces become plain ones, and invisible marks go.
func Clean(line []byte) []byte {
	if !utf8.Valid(line) {
		line, _ = charmap.Windows1252.NewDecoder().Bytes(line)
	}
	return bytes.Map(func(r rune) rune {
		switch {
		case r == '\ufeff' || r == '\u200b' || r == '\x1a':
			return -1
		case r != '\t' && r != '\n' && r != '\r' && unicode.IsSpace(r):
			return ' '
		}
		return r
	}, norm.NFC.Bytes(line))
}

// Each visits the remaining lines of a text that is to be held whole.
func (l *Lines) Each(visit func(line []byte)) error {
	for size := 0; l.Next(); {
		if size += len(l.line) + 1; size > MaxText {
			return fmt.Errorf("%s: the file is longer than the limit of %d MiB", l.Name, MaxText>>20)
		}
		visit(l.line)
	}
	return l.err
}

// Rest returns the remaining lines as one text.
func (l *Lines) Rest() (string, error) {
	var text strings.Builder
	err := l.Each(func(line []byte) {
		text.Write(line)
		text.WriteByte('\n')
	})
	return text.String(), err
}

// ReadFile returns a whole text file, with "\n" at the end of each line.
func ReadFile(path string) (string, error) {
	l, err := Open(path)
	if err != nil {
		return "", err
	}
	defer l.Close()
	return l.Rest()
}

// Stop ends the reading, with err as the reason.
func (l *Lines) Stop(err error) { l.err = err }
