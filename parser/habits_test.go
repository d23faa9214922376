package parser_test

import (
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/parser"
)

func TestARefusedHabitIsExplained(t *testing.T) {
	for text, want := range map[string]string{
		`P=?[F x==1]`:              `write = to compare`,
		`P=?[F x<>1]`:              `write !=`,
		`P=?[F x=<1]`:              `write <=`,
		`P=>0.5[F a]`:              `write >=`,
		`P=?[F a and b]`:           `write &`,
		`a OR b`:                   `write |`,
		`a implies b`:              `write =>`,
		`P=?[F not a]`:             `write !`,
		`not(a)`:                   `write !`,
		`~a`:                       `write !`,
		`P=?[a until b]`:           `write U`,
		`P=?[eventually a]`:        `write F`,
		`P=?[always<=5 a]`:         `write G`,
		`P[F a]`:                   `write P=? [`,
		`P(F a)`:                   `write P=? [`,
		`P=[F a]`:                  `write P=? [`,
		`P?[F a]`:                  `write P=? [`,
		`P?=[F a]`:                 `write P=? [`,
		`S[a]`:                     `write S=? [`,
		`R{"cost"}[S]`:             `write R{"cost"}=? [`,
		`P=0.5[F a]`:               `one of < <= > >=`,
		`p=?[F a]`:                 `capitals`,
		`P>99%[F a]`:               `fraction of 1`,
		`P=?[F<=1,cost<=2 a]`:      `{"cost"}<=`,
		`P=?[F "cost"<=2 a]`:       `{"cost"}<=`,
		`P=?[F android orange]`:    `expected "]"`,
		`P=?[F<=1 knot "tangled"]`: `expected "]"`,
	} {
		if _, err := parser.Formula(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestTheWordsOfHabitsAreStillNames(t *testing.T) {
	if _, err := parser.Formula(`P=?[not U and & or]`); err != nil {
		t.Error(err)
	}
}
