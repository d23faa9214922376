package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// The page's files are the blocks after a line that ends in `name`:, and its commands are in console blocks.
var (
	block    = regexp.MustCompile("(?s)(?:`([\\w.]+)`:\n\n)?```(\\w*)\n(.*?)```")
	argument = regexp.MustCompile(`'[^']*'|\S+`)
	// incidental is what may change with the methods: the size of an error, and the name of an engine.
	incidental = regexp.MustCompile(`± \S+|; [a-z-]+`)
	word       = regexp.MustCompile(`[-+]?[\d.]+(e[-+]\d+)?|\pL+`)
)

// The tutorials print what their pages say. Their numbers are checked against other methods elsewhere.
func TestTheTutorialRunsAsWritten(t *testing.T) {
	for path, leastCommands := range map[string]int{"README.md": 3, "docs/first-study.md": 5, "docs/language.md": 5} {
		t.Run(path, func(t *testing.T) { runPage(t, "../../"+path, leastCommands) })
	}
}

func runPage(t *testing.T, path string, leastCommands int) {
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	folder, commands := t.TempDir(), 0
	for _, match := range block.FindAllStringSubmatch(strings.ReplaceAll(string(page), "\r", ""), -1) {
		name, language, text := match[1], match[2], match[3]
		if language != "console" && name != "" {
			if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
		} else if language == "console" {
			for _, step := range strings.Split("\n"+text, "\n$ ")[1:] {
				runStep(t, folder, step)
				commands++
			}
		}
	}
	if commands < leastCommands {
		t.Errorf("only %d commands were found", commands)
	}
}

// runStep runs the first line of a step, and compares the output with the rest.
func runStep(t *testing.T, folder, step string) {
	line, want, _ := strings.Cut(step, "\n")
	arguments := argument.FindAllString(line, -1)
	for i := range arguments {
		arguments[i] = strings.Trim(arguments[i], "'")
	}
	cmd := exec.CommandContext(t.Context(), arguments[0], arguments[1:]...)
	cmd.Dir = folder
	got, err := cmd.CombinedOutput()
	words := func(text string) []string { return word.FindAllString(incidental.ReplaceAllString(text, ""), -1) }
	if !slices.EqualFunc(words(string(got)), words(want), alike) {
		t.Errorf("%s printed\n%s\nand not\n%s\n%v", line, got, want, err)
	}
}

// alike allows numbers to differ in their last digits.
func alike(got, want string) bool {
	x, xErr := strconv.ParseFloat(got, 64)
	y, yErr := strconv.ParseFloat(want, 64)
	return got == want || xErr == nil && yErr == nil && math.Abs(x-y) <= 0.02*math.Abs(y)
}
