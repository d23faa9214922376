package repl

import (
	"slices"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/app/session"
)

func TestWordsRespectQuotesAndParentheses(t *testing.T) {
	got := words(`--work uniform(1, 2)  --plot 'a b.svg'`)
	if want := []string{"--work", "uniform(1, 2)", "--plot", "a b.svg"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestCompletion(t *testing.T) {
	s, err := session.Open("example:dpm", session.Options{}, session.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	r := &REPL{Session: s}
	if err := r.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{"sens": "itivity ", "P=?(F NotE": "mpty", `R{"ene`: "rgy", "set engine con": "tour"} {
		suffixes, _ := r.Do([]rune(line), len(line))
		if len(suffixes) != 1 || string(suffixes[0]) != want {
			t.Errorf("%s: got %q, want %q", line, suffixes, want)
		}
	}
}
