package logic

import "testing"

func TestAnErrorMarksItsPlaceInCharacters(t *testing.T) {
	err := &Error{Pos{File: "f", Line: 2, Column: 6, Source: "¬a\t∧ b"}, "unknown label b"}
	if want := "f:2:6: unknown label b\n  ¬a ∧ b\n       ^"; err.Error() != want {
		t.Errorf("got\n%s\nwant\n%s", err, want)
	}
}
