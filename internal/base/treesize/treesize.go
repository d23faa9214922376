// Package treesize refuses a text whose syntax tree would not fit in memory, before it is parsed.
// A tree is many times the size of its text, and a parser cannot be stopped halfway.
package treesize

import (
	"strings"
	"unicode"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// bytesPerByte is for the text itself, which grows as it is read and is copied for the parser.
const bytesPerByte = 3

// A Language says what parsing costs.
type Language struct {
	// count counts the nodes that a line adds to the tree, each of which takes bytesPerNode at the peak.
	count        func(line string) int
	bytesPerNode int
	remedy       string
}

const shorterModel = "use a shorter model, or one in an explicit format"

// The sizes were measured on files of about 20,000 commands, edges or properties.
var (
	PRISM      = Language{countTokens, 200, shorterModel}
	JANI       = Language{countValues, 240, shorterModel}
	Properties = Language{countTokens, 350, "divide the properties among several files and runs"}
)

// countTokens counts the words, numbers and signs before any comment.
func countTokens(line string) (count int) {
	line, _, _ = strings.Cut(line, "//")
	wasInWord := false
	for _, c := range line {
		inWord := c == '_' || c == '.' || unicode.IsLetter(c) || unicode.IsDigit(c)
		if !unicode.IsSpace(c) && !(inWord && wasInWord) {
			count++
		}
		wasInWord = inWord
	}
	return count
}

// countValues counts JSON's values, each of which follows a comma or an opening bracket.
func countValues(line string) int {
	return strings.Count(line, ",") + strings.Count(line, "[") + strings.Count(line, "{")
}

func (lang Language) lineBytes(line string) float64 {
	return float64(bytesPerByte*len(line) + lang.bytesPerNode*lang.count(line))
}

// Check refuses a text whose tree would not fit.
func (lang Language) Check(j *job.Job, name, text string) error {
	needed := 0.0
	for line := range strings.Lines(text) {
		needed += lang.lineBytes(line)
	}
	return j.Reserve(needed, "parsing "+name, lang.remedy)
}

// Read returns the text of a file, unless its tree would not fit. It then still reads to the end, to say what is needed.
func (lang Language) Read(j *job.Job, l *textio.Lines) (string, error) {
	// The file may be a single line, so even counting would take too much.
	if bytesPerByte*float64(l.Size) > j.Memory() && l.Size <= textio.MaxText {
		return "", job.Refuse("parsing %s needs many times its %s of memory, more than the limit of %s; "+
			"raise Settings.MaxMemory, or %s", l.Name, job.Bytes(float64(l.Size)), job.Bytes(j.Memory()), lang.remedy)
	}
	var text strings.Builder
	needed := 0.0
	err := l.Each(func(line []byte) {
		if needed += lang.lineBytes(string(line)); needed <= j.Memory() {
			text.Write(line)
			text.WriteByte('\n')
		}
	})
	if err == nil {
		err = j.Reserve(needed, "parsing "+l.Name, lang.remedy)
	}
	return text.String(), err
}
