package load

import (
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/base/treesize"
	"github.com/csrlcheck/csrlcheck/models/load/internal/jani"
	"github.com/csrlcheck/csrlcheck/parser"
)

// A language is one in which models are written.
type language struct {
	parse func(name, text string) (*Source, error)
	size  treesize.Language
}

var (
	prismLanguage = &language{prismText, treesize.PRISM}
	janiLanguage  = &language{janiText, treesize.JANI}
)

// parseText parses a text, unless its tree would not fit.
func (lang *language) parseText(j *job.Job, name, text string) (*Source, error) {
	if err := lang.size.Check(j, name, text); err != nil {
		return nil, err
	}
	return lang.parse(name, text)
}

// parseLines is parseText for a file.
func (lang *language) parseLines(j *job.Job, l *textio.Lines) (*Source, error) {
	text, err := lang.size.Read(j, l)
	if err != nil {
		return nil, err
	}
	return lang.parse(l.Name, text)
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
