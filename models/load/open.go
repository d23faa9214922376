package load

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/model/umb"
	"github.com/csrlcheck/csrlcheck/models/examples"
	"github.com/csrlcheck/csrlcheck/models/load/internal/explicit"
)

// Open finds the model at path, which may also be "example:NAME", a named pipe,
// or "-" for standard input. If it is in the PRISM language or JANI, Open parses it.
func Open(path string) (*Source, error) { return OpenWith(path, Options{}) }

// OpenWith is like Open, but refuses a model whose parsing would exceed options.MaxMemory.
func OpenWith(path string, options Options) (*Source, error) {
	j := &job.Job{MaxMemory: options.MaxMemory}
	if name, ok := strings.CutPrefix(path, "example:"); ok {
		example, err := examples.Find(name)
		if err != nil {
			return nil, err
		}
		return Text(path, example.Model)
	}
	if path == "-" {
		return open(j, textio.NewStream("stdin", os.Stdin), "")
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, textio.Plain(path, err)
	}
	if info.IsDir() {
		return nil, fmt.Errorf("%s: this is a folder, not a model file", path)
	}
	switch _, extension := mrm.SplitName(path); extension {
	case ".lab", ".rew", ".rewr", ".rewi", ".srew", ".trew", ".sta", ".props", ".csl", ".csrl":
		return nil, fmt.Errorf("%s: a %s file is no model; name the model's own file first, such as a .sm or .tra",
			path, extension)
	}
	stream, err := textio.OpenStream(path)
	if err != nil {
		return nil, err
	}
	source, err := open(j, stream, path)
	if err == nil && source.list != nil && info.Mode().IsRegular() {
		stream.Close() // it can be opened again for each build
		source.list.pipe = nil
	}
	return source, err
}

// open reads a model in a language, or keeps the stream of any other.
func open(j *job.Job, stream *textio.Stream, path string) (*Source, error) {
	if umb.Is(stream) {
		return &Source{name: stream.Name, path: path, list: &list{pipe: stream}}, nil
	}
	stream.Unwrap()
	if _, extension := mrm.SplitName(path); extension == ".umb" {
		defer stream.Close()
		if _, err := stream.Peek(textio.Ahead); err != nil && err != io.EOF {
			return nil, textio.Plain(path, err)
		}
		return nil, fmt.Errorf("%s: this is no UMB file, which is a tar file with index.json, or it is cut short", path)
	}
	language := recognise(stream)
	if language == nil {
		return &Source{name: stream.Name, path: path, list: &list{pipe: stream}}, nil
	}
	defer stream.Close()
	source, err := language.parseLines(j, stream.Lines())
	if err != nil {
		return nil, err
	}
	source.path = path
	return source, nil
}

// programWords are those that may start the PRISM language, or follow its model type.
var programWords = strings.Fields("const module formula global label rewards stochastic gsmp init system rate prob")

// recognise returns the language of a model, if it is in one, by its extension or else by its first two lines.
func recognise(stream *textio.Stream) *language {
	switch _, extension := mrm.SplitName(stream.Name); extension {
	case ".sm", ".prism", ".pm", ".nm", ".gsmp":
		return prismLanguage
	case ".jani":
		return janiLanguage
	case ".tra", ".pexp", ".drn", ".csv", ".tsv":
		return nil
	}
	first, _ := stream.Peek(textio.Ahead)
	l := textio.NewLines(stream.Name, bytes.NewReader(first))
	var found *language
	var start []byte
	for line := range 2 {
		fields := l.NextFields()
		if len(fields) == 0 {
			break
		}
		start = append(append(start, l.Line()...), '\n')
		word := strings.ToLower(string(fields[0]))
		switch {
		case line == 0 && word[0] == '{':
			return janiLanguage
		case found == nil && strings.HasPrefix(word, "/*"):
			return prismLanguage
		case line == 0 && len(fields) > 1 && slices.Contains([]string{"ctmc", "dtmc", "mdp"}, word),
			slices.Contains(programWords, word):
			found = prismLanguage
		}
	}
	// A table may start with the column "rate", or with a state named "init".
	if found != nil && explicit.IsTable(textio.NewLines(stream.Name, bytes.NewReader(start))) {
		return nil
	}
	return found
}

// Text parses a model in the PRISM language or JANI. The name is used in errors.
func Text(name, text string) (*Source, error) {
	if !strings.HasPrefix(strings.TrimLeft(text, "\ufeff \t\r\n"), "{") {
		return prismLanguage.parseText(new(job.Job), name, text)
	}
	return janiLanguage.parseLines(new(job.Job), textio.NewLines(name, strings.NewReader(text)))
}
