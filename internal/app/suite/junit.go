package suite

import (
	"bufio"
	"encoding/xml"
	"fmt"

	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string     `xml:"name,attr"`
	Class   string     `xml:"classname,attr"`
	File    string     `xml:"file,attr"`
	Line    int        `xml:"line,attr,omitempty"`
	Time    string     `xml:"time,attr,omitempty"`
	Failure *junitNote `xml:"failure"`
	Error   *junitNote `xml:"error"`
	Skipped *junitNote `xml:"skipped"`
}

type junitNote struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// writeJUnit writes the reports in the XML that CI servers read.
func writeJUnit(path string, reports []Report) error {
	var document struct {
		XMLName xml.Name     `xml:"testsuites"`
		Suites  []junitSuite `xml:"testsuite"`
	}
	for _, r := range reports {
		s := junitSuite{Name: r.Path}
		for _, c := range r.Cases {
			entry := junitCase{
				Name:  c.title(),
				Class: r.Path,
				File:  r.Path,
				Line:  c.Line,
				Time:  fmt.Sprintf("%.3f", c.Seconds),
			}
			note := &junitNote{fmt.Sprintf("%s: expected %s, got %s", c.Outcome, c.Expected, c.Actual), c.comparison()}
			switch c.Outcome {
			case Failed:
				entry.Failure, s.Failures = note, s.Failures+1
			case Undecided:
				entry.Error, s.Errors = note, s.Errors+1
			case Unchecked:
				entry.Skipped, s.Skipped = &junitNote{Message: "no RESULT is given"}, s.Skipped+1
			}
			s.Cases = append(s.Cases, entry)
		}
		if r.Err != nil {
			note := &junitNote{Message: report.InFlags(r.Err.Error())}
			s.Cases = append(s.Cases, junitCase{Name: "running the suite", Class: r.Path, File: r.Path, Error: note})
			s.Errors++
		}
		s.Tests = len(s.Cases)
		document.Suites = append(document.Suites, s)
	}
	return textio.WriteFile(path, func(w *bufio.Writer) error {
		text, err := xml.MarshalIndent(document, "", "  ")
		fmt.Fprintf(w, "%s%s\n", xml.Header, text)
		return err
	})
}
