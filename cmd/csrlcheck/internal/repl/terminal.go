package repl

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/chzyer/readline"

	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/base/printable"
	"github.com/csrlcheck/csrlcheck/models/examples"
)

// historyFile returns where the history is kept, or "" if there is no such place.
func historyFile() string {
	if path, set := os.LookupEnv("CSRLCHECK_HISTORY"); set {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, ".csrlcheck_history")
}

// Interact reads lines from the terminal until the user leaves.
func (r *REPL) Interact() error {
	terminal, err := readline.NewEx(&readline.Config{
		Prompt: "csrl> ", HistoryFile: historyFile(), HistoryLimit: 5000, HistorySearchFold: true, AutoComplete: r,
		FuncGetWidth: func() int {
			if width := readline.GetScreenWidth(); width > 0 {
				return width
			}
			return 80
		},
	})
	if err != nil {
		return err
	}
	defer terminal.Close()
	fmt.Fprintf(r.Output.Err, "%s is loaded. Type a formula, or help.\n", r.Path)
	for !r.done {
		line, err := terminal.Readline()
		if errors.Is(err, io.EOF) {
			break
		} else if err == nil {
			r.run(line)
		} else if !errors.Is(err, readline.ErrInterrupt) {
			return err
		}
	}
	if r.farewell == nil {
		r.Output.Forgive() // the user has seen every result and error
	}
	return nil
}

// Do completes the word before the cursor. It implements readline.AutoCompleter.
func (r *REPL) Do(line []rune, cursor int) (suffixes [][]rune, typed int) {
	before := string(line[:cursor])
	prefix, candidates := r.candidates(strings.TrimLeft(before, " :"))
	slices.Sort(candidates)
	for _, candidate := range slices.Compact(candidates) {
		// The line editor writes to the terminal by itself.
		if suffix, ok := strings.CutPrefix(candidate, prefix); ok && printable.Text(suffix) == suffix {
			suffixes = append(suffixes, []rune(suffix))
		}
	}
	return suffixes, len([]rune(prefix))
}

func (r *REPL) candidates(before string) (prefix string, candidates []string) {
	head := strings.TrimRightFunc(before,
		func(c rune) bool { return unicode.IsLetter(c) || unicode.IsDigit(c) || c == '_' })
	prefix = before[len(head):]
	var rewards []string
	if m := r.Loaded(); m != nil {
		candidates, rewards = slices.Concat(m.LabelNames(), m.Names), m.RewardNames()
	}
	for _, d := range r.named.Named() {
		candidates = append(candidates, d.Name)
	}
	if path, ok := strings.CutPrefix(before, "load "); ok {
		return files(strings.TrimSpace(path))
	}
	switch context := strings.Join(strings.Fields(head), " "); {
	case context == "":
		for _, c := range commands {
			candidates = append(candidates, c.name+" ")
		}
	case context == "set":
		candidates = nil
		for _, name := range settingNames() {
			candidates = append(candidates, name+" ")
		}
	case context == "set engine":
		candidates = slices.Clone(session.Engines)
	case context == "set const":
		candidates = r.Declared()
	case context == "set reward" || strings.HasSuffix(head, `{"`):
		candidates = rewards
	}
	return prefix, candidates
}

// files completes the last part of a path, or the name of an example.
func files(path string) (prefix string, candidates []string) {
	folder, prefix := filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Clean(folder))
	for _, entry := range entries {
		if name := entry.Name(); entry.IsDir() {
			candidates = append(candidates, name+string(filepath.Separator))
		} else {
			candidates = append(candidates, name)
		}
	}
	for _, example := range examples.All() {
		if folder == "" && prefix != "" {
			candidates = append(candidates, "example:"+example.Name)
		}
	}
	return prefix, candidates
}
