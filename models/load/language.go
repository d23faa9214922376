package load

import (
	"strings"
	"unicode"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/models/load/internal/jani"
	"github.com/csrlcheck/csrlcheck/parser"
)

// The peak memory of parsing, in bytes, as measured on models of 20,000 commands or edges.
const (
	bytesPerByte  = 3   // of the text, which grows as it is read and is copied for the parser
	bytesPerToken = 200 // of the PRISM language
	bytesPerValue = 240 // of JSON
)

const parsingRemedy = "use a shorter model, or one in an explicit format"

// A language is one in which models are written. Its syntax tree is many times the size of the text.
type language struct {
	parse func(name, text string) (*Source, error)
	// treeBytes predicts the memory for the tree of one line.
	treeBytes func(line string) int
}

var (
	prismLanguage = &language{prismText, func(line string) int { return bytesPerToken * countTokens(line) }}
	janiLanguage  = &language{janiText, func(line string) int { return bytesPerValue * countValues(line) }}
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

func (lang *language) lineBytes(line string) float64 {
	return float64(bytesPerByte*len(line) + lang.treeBytes(line))
}

// parseText parses a text, unless its tree would not fit.
func (lang *language) parseText(j *job.Job, name, text string) (*Source, error) {
	needed := 0.0
	for line := range strings.Lines(text) {
		needed += lang.lineBytes(line)
	}
	if err := j.Reserve(needed, "parsing "+name, parsingRemedy); err != nil {
		return nil, err
	}
	return lang.parse(name, text)
}

// parseLines is parseText for a file. One that does not fit is still read to its end, to say what it needs.
func (lang *language) parseLines(j *job.Job, l *textio.Lines) (*Source, error) {
	// The file may be a single line, so even counting would take too much.
	if bytesPerByte*float64(l.Size) > j.Memory() && l.Size <= textio.MaxText {
		return nil, job.Refuse("parsing %s needs many times its %s of memory, more than the limit of %s; "+
			"raise Settings.MaxMemory, or %s", l.Name, job.Bytes(float64(l.Size)), job.Bytes(j.Memory()), parsingRemedy)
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
		err = j.Reserve(needed, "parsing "+l.Name, parsingRemedy)
	}
	if err != nil {
		return nil, err
	}
	return lang.parse(l.Name, text.String())
}

func prismText(name, text string) (*Source, error) {
	p, err := parser.Program(name, text)
	if err != nil {
		return nil, err
	}
	return &Source{name: name, program: p}, nil
}

func janiText(name, text string) (*Source, error) {
	m, err := jani.Parse(name, text)
	if err != nil {
		return nil, err
	}
	return &Source{name: name, jani: m}, nil
}
