// Package textio reads text as people save it: gzipped or not, in UTF-8, UTF-16
// or Windows-1252, with any line ends. It writes files so that none is left half done.
package textio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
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
	// A gzip file may expand to MaxText plus this many times its own size.
	maxExpansion = 200
)

// Lines reads a text one line at a time, as UTF-8.
type Lines struct {
	Name string
	// Number counts the current line from 1.
	Number int
	// Size is the length of the file in bytes, or 0 if that is unknown.
	Size int64

	source     io.Reader
	closer     io.Closer
	counted    *counter
	buffer     []byte
	start, end int
	atEnd      bool
	afterCR    bool
	line       []byte
	again      bool
	fields     [][]byte
	numbers    numberStyle
	err        error
}

type counter struct {
	io.Reader
	bytes int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes += int64(n)
	return n, err
}

// An inflater stops a gzip stream that grows out of all proportion.
type inflater struct {
	counter
	packed *counter
}

func (f *inflater) Read(p []byte) (int, error) {
	if f.bytes > MaxText+maxExpansion*f.packed.bytes {
		return 0, fmt.Errorf("the gzip data expands to more than the limit of %d times its size; unpack it first", maxExpansion)
	}
	n, err := f.counter.Read(p)
	if err != nil && err != io.EOF {
		err = fmt.Errorf("the gzip data is damaged or cut short (%v)", err)
	}
	return n, err
}

// Plain rewords an error from the file system as "path: cause".
func Plain(path string, err error) error {
	if failed := new(fs.PathError); errors.As(err, &failed) {
		err = failed.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Open opens a file. The caller closes it.
func Open(path string) (*Lines, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, Plain(path, err)
	}
	l := NewLines(path, file)
	l.closer = file
	if info, err := file.Stat(); err == nil {
		l.Size = info.Size()
	}
	return l, nil
}

// NewLines reads from r. The name is used in errors.
func NewLines(name string, r io.Reader) *Lines {
	l := &Lines{Name: name, counted: &counter{Reader: r}, buffer: make([]byte, 1<<16)}
	peeker := bufio.NewReader(l.counted)
	if bytes.HasPrefix(head(peeker), []byte("\x1f\x8b")) {
		unpacked, err := gzip.NewReader(peeker)
		if err != nil {
			l.err = fmt.Errorf("%s: the gzip data is damaged or cut short (%v)", name, err)
			return l
		}
		peeker = bufio.NewReader(&inflater{counter{Reader: unpacked}, l.counted})
	}
	l.source = peeker
	if wide := wideEncoding(head(peeker)); wide != nil {
		l.source = wide.NewDecoder().Reader(peeker)
	}
	return l
}

// head returns the first bytes without waiting for more than two, so that a
// pipe that is fed line by line does not block.
func head(r *bufio.Reader) []byte {
	r.Peek(2)
	first, _ := r.Peek(min(r.Buffered(), 4))
	return first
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
func (l *Lines) Close() {
	if l.closer != nil {
		l.closer.Close()
	}
}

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
func (l *Lines) Fraction() float64 {
	if l.Size == 0 {
		return -1
	}
	return float64(l.counted.bytes) / float64(l.Size)
}

// Line is the current line, valid until the next call of Next.
func (l *Lines) Line() []byte { return l.line }

// Back makes Next return the current line once more.
func (l *Lines) Back() { l.again = true }

// Next moves to the next line.
func (l *Lines) Next() bool {
	if l.again {
		l.again = false
		return true
	}
	for scanned, odd := 0, false; l.err == nil; {
		if l.afterCR && l.start < l.end {
			if l.afterCR = false; l.buffer[l.start] == '\n' {
				l.start++
			}
		}
		rest := l.buffer[l.start:l.end]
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
	if l.end, l.atEnd = l.end+n, err == io.EOF; err != nil && !l.atEnd {
		l.err = Plain(l.Name, err)
	}
}

func (l *Lines) accept(line []byte, odd bool) bool {
	l.Number++
	if l.line = line; !odd {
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

// Rest returns the remaining lines as one text.
func (l *Lines) Rest() (string, error) {
	var text bytes.Buffer
	for l.Next() {
		text.Write(l.line)
		if text.WriteByte('\n'); text.Len() > MaxText {
			return "", fmt.Errorf("%s: the file is longer than the limit of %d MiB", l.Name, MaxText>>20)
		}
	}
	return text.String(), l.err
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
