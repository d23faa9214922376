package textio

import (
	"bufio"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/ulikunitz/xz"
)

// An Output is a file to be written. Write may leave errors to be found when
// its buffer is flushed.
type Output struct {
	Path  string
	Write func(w *bufio.Writer) error
}

// WriteFile writes one file, as WriteFiles does.
func WriteFile(path string, write func(w *bufio.Writer) error) error {
	return WriteFiles(Output{path, write})
}

// WriteFiles writes each file under a temporary name, and renames them when all
// are complete. A name that ends in .gz or .xz is packed.
func WriteFiles(outputs ...Output) error {
	var renames [][2]string
	defer func() {
		for _, rename := range renames {
			os.Remove(rename[0])
		}
	}()
	for _, out := range outputs {
		target := out.Path
		if resolved, err := filepath.EvalSymlinks(target); err == nil {
			target = resolved
		}
		name := filepath.Join(filepath.Dir(target), ".csrlcheck-"+rand.Text()[:10])
		flags := os.O_WRONLY | os.O_CREATE | os.O_EXCL
		old, err := os.Stat(out.Path)
		if err == nil && !old.Mode().IsRegular() { // a pipe or a device cannot be replaced
			name, flags = out.Path, os.O_WRONLY
		}
		file, err := createTemporary(name, flags)
		if err != nil {
			return Plain(out.Path, err)
		}
		if name != out.Path {
			renames = append(renames, [2]string{name, target})
			if old != nil {
				file.Chmod(old.Mode().Perm())
			}
		}
		if err := errors.Join(fill(file, out), file.Close()); err != nil {
			return Plain(out.Path, err)
		}
	}
	for _, rename := range renames {
		if err := os.Rename(rename[0], rename[1]); err != nil {
			return err
		}
	}
	return nil
}

func fill(w io.Writer, out Output) (err error) {
	var packer io.WriteCloser
	switch strings.ToLower(filepath.Ext(out.Path)) {
	case ".gz":
		packer = gzip.NewWriter(w)
	case ".xz":
		if packer, err = xz.NewWriter(w); err != nil {
			return err
		}
	}
	if packer != nil {
		defer func() { err = errors.Join(err, packer.Close()) }()
		w = packer
	}
	buffered := bufio.NewWriterSize(w, 1<<16)
	if err := out.Write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

// EditFile rewrites some lines of a text file and keeps every other byte,
// whatever its encoding and line ends. Edit gets each line with its number. In
// a file of one-byte characters the line is raw, so edit may add only ASCII.
// It may return several lines, separated by the lineEnd it is given.
func EditFile(path string, edit func(number int, line, lineEnd string) string) error {
	stream, err := OpenStream(path)
	if err != nil {
		return err
	}
	archived := stream.Members() != nil
	data, err := io.ReadAll(stream)
	stream.Close()
	if err == nil && archived {
		err = errors.New("a tar file cannot be edited; unpack it first")
	}
	if err != nil {
		return Plain(path, err)
	}
	wide := wideEncoding(data)
	if wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return Plain(path, err)
		}
	}
	text, marked := strings.CutPrefix(string(data), "\ufeff")
	var edited strings.Builder
	if marked {
		edited.WriteString("\ufeff")
	}
	for number, lineEnd := 1, "\n"; text != ""; number++ {
		line, end := text, ""
		if at := strings.IndexAny(text, "\r\n"); at >= 0 {
			line, end = text[:at], text[at:at+1]
			if strings.HasPrefix(text[at:], "\r\n") {
				end = "\r\n"
			}
			lineEnd = end
		}
		edited.WriteString(edit(number, line, lineEnd) + end)
		text = text[len(line)+len(end):]
	}
	data = []byte(edited.String())
	if wide != nil {
		if data, err = wide.NewEncoder().Bytes(data); err != nil {
			return Plain(path, err)
		}
	}
	return WriteFile(path, func(w *bufio.Writer) error { _, err := w.Write(data); return err })
}
