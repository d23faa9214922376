//go:build unix

package main

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
)

// A terminal is the REPL on a pseudo-terminal.
type terminal struct {
	*testing.T
	*os.File
	cmd    *exec.Cmd
	output chan string
	unread string
}

func startREPL(t *testing.T, history string) *terminal {
	cmd := exec.CommandContext(t.Context(), "csrlcheck", "example:dpm")
	cmd.Env = append(os.Environ(), "CSRLCHECK_HISTORY="+history, "TERM=xterm")
	file, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 40, Cols: 120})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	term := &terminal{T: t, File: file, cmd: cmd, output: make(chan string, 1<<12)}
	go func() {
		defer close(term.output)
		for buffer := make([]byte, 4096); ; {
			n, err := file.Read(buffer)
			if term.output <- string(buffer[:n]); err != nil {
				return
			}
		}
	}()
	term.press("", "csrl> ")
	return term
}

// press types keys, and then waits for each text in turn.
func (t *terminal) press(keys string, texts ...string) {
	t.Helper()
	io.WriteString(t.File, keys)
	for _, text := range texts {
		for !strings.Contains(t.unread, text) {
			select {
			case more, open := <-t.output:
				if t.unread += more; !open {
					t.Fatalf("the REPL ended before showing %q:\n%s", text, t.unread)
				}
			case <-time.After(time.Minute):
				t.Fatalf("after %q the REPL never showed %q:\n%s", keys, text, t.unread)
			}
		}
		_, t.unread, _ = strings.Cut(t.unread, text)
	}
}

// The numbers are those of the example's suite.
func TestREPLOnATerminal(t *testing.T) {
	const prompt = "csrl> "
	history := filepath.Join(t.TempDir(), "history")
	term := startREPL(t, history)
	term.press("P=?(F[0,2000][0,200] don\t", "done")
	term.press(")\r", "0.632427", prompt)
	term.press("P=?(F dnoe)\r", "did you mean done", prompt)
	term.press("set reward mea\t", "measured")
	term.press("\r", "\n", prompt)
	term.press("set engine simulation\r", "\n", prompt)
	term.press("set epsilon 1e-6\r", "\n", prompt)
	term.press("P=?(F[0,2000][0,200] done)\r", "simulation: ")
	term.press("\x03", "interrupted", prompt)
	term.press("\x04")
	if err := term.cmd.Wait(); err != nil {
		t.Fatal(err)
	}

	term = startREPL(t, history)
	term.press("\x122000", "done)")
	term.press("\r", "0.632427", prompt)
	term.press("dist --time 100\r", "Pr{Y <= x}", "***", prompt)
}
