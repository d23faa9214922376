package main

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"csrlcheck": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "../../testdata",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": status,
			"holds":  holds,
			"xml":    wellFormed,
		},
	})
}

// status N ARGS... runs csrlcheck and requires its exit status.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got, err := 0, ts.Exec("csrlcheck", args[1:]...)
	if failed := new(exec.ExitError); errors.As(err, &failed) {
		got = failed.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// holds X... requires one line of JSON for each X, whose interval holds it to within 1e-9.
func holds(ts *testscript.TestScript, _ bool, args []string) {
	lines := strings.Split(strings.TrimSpace(ts.ReadFile("stdout")), "\n")
	if len(lines) != len(args) {
		ts.Fatalf("%d lines, want %d", len(lines), len(args))
	}
	for i, line := range lines {
		var r struct{ Lower, Upper *float64 }
		ts.Check(json.Unmarshal([]byte(line), &r))
		want, err := strconv.ParseFloat(args[i], 64)
		if ts.Check(err); r.Lower == nil || !(*r.Lower-1e-9 <= want && want <= *r.Upper+1e-9) {
			ts.Fatalf("line %d does not hold %v", i+1, want)
		}
	}
}

// xml FILE requires a well-formed file.
func wellFormed(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(xml.Unmarshal([]byte(ts.ReadFile(args[0])), new(struct{})))
}
