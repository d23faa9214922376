package textio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

func TestLimits(t *testing.T) {
	var bomb bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&bomb, gzip.BestSpeed)
	for range 200 {
		packer.Write([]byte(strings.Repeat(" ", 1<<20) + "\n"))
	}
	packer.Close()
	for text, want := range map[string]string{strings.Repeat("1", MaxLine+1): "line is longer",
		bomb.String(): "gzip data expands"} {
		l := NewLines("f", strings.NewReader(text))
		for l.Next() {
		}
		if err := l.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want %q", err, want)
		}
	}
}

func TestAFailedWriteLosesNothing(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a")
	os.WriteFile(path, []byte("old"), 0o666)
	err := WriteFiles(
		Output{path, func(w *bufio.Writer) error { _, err := w.WriteString("new"); return err }},
		Output{path + "b", func(*bufio.Writer) error { return errors.New("full") }})
	text, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(dir); err == nil || string(text) != "old" || len(entries) != 1 {
		t.Errorf("got the error %v, the text %q, and %d files", err, text, len(entries))
	}
}

func TestEditingKeepsTheEncodingAndLineEnds(t *testing.T) {
	for before, after := range map[string]string{
		"caf\xe9\r\nx\r\nz":                 "caf\xe9\r\ny\r\nz",
		"\xff\xfe\xe9\x00\r\x00x\x00\r\x00": "\xff\xfe\xe9\x00\r\x00y\x00\r\x00",
	} {
		path := filepath.Join(t.TempDir(), "f")
		os.WriteFile(path, []byte(before), 0o666)
		err := EditFile(path, func(_ int, line, _ string) string { return strings.Replace(line, "x", "y", 1) })
		if got, _ := os.ReadFile(path); err != nil || string(got) != after {
			t.Errorf("got %q, %v; want %q", got, err, after)
		}
	}
}

// Lines are valid UTF-8, and do not depend on how the bytes arrive.
func FuzzLines(f *testing.F) {
	f.Add("a\r\nb\rc\n\nd")
	f.Add("\xff\xfea\x00\r\x00\n\x00")
	f.Add("1,5\xa0caf\xe9")
	f.Fuzz(func(t *testing.T, data string) {
		whole, err := NewLines("f", strings.NewReader(data)).Rest()
		pieces, _ := NewLines("f", iotest.HalfReader(strings.NewReader(data))).Rest()
		if err == nil && (!utf8.ValidString(whole) || whole != pieces) {
			t.Errorf("got %q at once and %q in pieces", whole, pieces)
		}
	})
}
