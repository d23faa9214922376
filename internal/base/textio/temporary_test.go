//go:build unix

package textio

import (
	"bufio"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAbandonRemovesAFileUnderWay(t *testing.T) {
	folder := t.TempDir()
	WriteFile(filepath.Join(folder, "out"), func(*bufio.Writer) error {
		before, _ := os.ReadDir(folder)
		Abandon()
		temporaries.Unlock()
		if after, _ := os.ReadDir(folder); len(before) != 1 || len(after) != 0 {
			t.Errorf("the folder held %v, and then %v", before, after)
		}
		return errors.New("stopped")
	})
}
