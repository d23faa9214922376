// Package printable keeps the text of a model, a suite or a file's name from commanding the terminal.
package printable

import (
	"io"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// Unsafe reports whether a terminal may obey a character rather than show it:
// a control character other than a tab or a line feed, or one that reorders the text around it.
func Unsafe(c rune) bool {
	if c <= '~' {
		return c < ' ' && c != '\n' && c != '\t'
	}
	return unicode.IsControl(c) || unicode.Is(unicode.Bidi_Control, c)
}

// Text puts one visible character in the place of each unsafe one, and of each byte that is
// not UTF-8. So columns, and the mark under a line with an error, stay in place.
func Text(text string) string {
	const controlPictures = '␀' // Unicode's signs for the characters 0 to 31 start here
	return strings.Map(func(c rune) rune {
		switch {
		case !Unsafe(c):
			return c
		case c < ' ':
			return controlPictures + c
		}
		return utf8.RuneError
	}, strings.ReplaceAll(text, "\r\n", "\n"))
}

// Writer returns a writer that passes all through Text. It is safe for concurrent use.
// It also guards files and pipes, since they often end on a terminal.
func Writer(w io.Writer) io.Writer { return &writer{out: w} }

type writer struct {
	mutex sync.Mutex
	out   io.Writer
	// partial is the start of a character that the last write cut in two.
	partial string
}

func (w *writer) Write(p []byte) (int, error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	text := w.partial + string(p)
	end := len(text)
	for i := max(end-utf8.UTFMax+1, 0); i < end; i++ {
		if !utf8.FullRuneInString(text[i:]) {
			end = i
		}
	}
	w.partial = text[end:]
	if _, err := io.WriteString(w.out, Text(text[:end])); err != nil {
		return 0, err
	}
	return len(p), nil
}
