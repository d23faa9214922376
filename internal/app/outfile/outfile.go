// Package outfile decides, before any work starts, whether a file may be written.
package outfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A Kind is a kind of file that the command writes.
type Kind struct {
	// Name goes into errors, as in "a JUnit report".
	Name string
	// Mark is found near the start of each such file. Without one, the extension tells the kind.
	Mark string
}

// JUnit is the kind of a suite's report.
var JUnit = Kind{"a JUnit report", "<testsuite"}

// Of returns the kind that a path's extension stands for.
func Of(path string) Kind {
	_, extension := mrm.SplitName(path)
	marks := map[string]string{
		".svg": "<svg",
		".png": "\x89PNG",
		".pdf": "%PDF",
		".dot": "digraph",
		".drn": "@type",
		".umb": "ustar",
	}
	return Kind{"a " + extension + " file", marks[extension]}
}

// Check refuses a path that cannot be written, or whose file is one of the inputs or of another kind.
func Check(path string, kind Kind, inputs []string) error {
	old, err := os.Stat(path)
	switch {
	case os.IsNotExist(err):
		return checkFolder(path)
	case err != nil:
		return textio.Plain(path, err)
	case old.IsDir():
		return fmt.Errorf("%s: this is a folder; name a file in it", path)
	case !old.Mode().IsRegular(): // a pipe or a device is written to, and not replaced
		return nil
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(old, info) {
			return fmt.Errorf("%s: this file is an input, so it is not replaced; choose another name", path)
		}
	}
	if old.Size() > 0 && !kind.fits(path) {
		return fmt.Errorf(
			"%s: this file exists and is not %s, so it is not replaced; choose another name, or remove it", path,
			kind.Name)
	}
	if old.Mode().Perm()&0o222 == 0 {
		return fmt.Errorf("%s: this file is read-only, so it is not replaced", path)
	}
	return checkFolder(path)
}

// target follows the links in a path, where it can.
func target(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}

// checkFolder tries what writing will do first: make a file beside the target.
func checkFolder(path string) error {
	folder := filepath.Dir(target(path))
	if _, err := os.Stat(folder); os.IsNotExist(err) {
		return fmt.Errorf("%s: there is no folder %s", path, folder)
	}
	probe, err := os.CreateTemp(folder, ".csrlcheck-")
	if err != nil {
		return textio.Plain(path, err)
	}
	probe.Close()
	return os.Remove(probe.Name())
}

// headBytes is how far into a file its mark may stand, which leaves room for a licence in a comment.
const headBytes = 4096

// fits reports whether an existing file is of the kind.
func (k Kind) fits(path string) bool {
	if k.Mark == "" {
		return Of(target(path)) == k
	}
	content, err := textio.OpenStream(path)
	if err != nil {
		return false
	}
	defer content.Close()
	head, _ := io.ReadAll(io.LimitReader(content, headBytes))
	// A model or a suite may mention a tag in a comment, but it does not begin with one.
	if k.Mark[0] == '<' && !bytes.HasPrefix(bytes.TrimLeft(head, "\ufeff \t\r\n"), []byte("<")) {
		return false
	}
	return bytes.Contains(head, []byte(k.Mark))
}
