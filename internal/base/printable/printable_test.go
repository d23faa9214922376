package printable

import (
	"strings"
	"testing"
)

func TestOnlyCommandsAreReplacedWhereverAWriteEnds(t *testing.T) {
	const text, want = "é ± 𝜆\t\x1b[2J\a\u009b\x9b\x7f\u202e\rx\n", "é ± 𝜆\t␛[2J␇����␍x\n"
	for cut := range len(text) {
		var shown strings.Builder
		w := Writer(&shown)
		w.Write([]byte(text[:cut]))
		w.Write([]byte(text[cut:]))
		if shown.String() != want {
			t.Errorf("cut at %d, it shows %q", cut, &shown)
		}
	}
}
