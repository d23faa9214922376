package export

import (
	"bufio"
	"slices"
	"strings"
	"testing"
)

// MRMC reads lines into a buffer of 1,024 bytes.
func TestLongListsOfLabelsAreWrapped(t *testing.T) {
	names := slices.Repeat([]string{"a_label"}, 1000)
	var text strings.Builder
	w := bufio.NewWriter(&text)
	wrap(w, "17", names)
	w.Flush()
	var read []string
	for line := range strings.Lines(text.String()) {
		words := strings.Fields(line)
		if len(line) > 1023 || words[0] != "17" {
			t.Fatalf("got a line of %d bytes that starts with %s", len(line), words[0])
		}
		read = append(read, words[1:]...)
	}
	if !slices.Equal(read, names) {
		t.Errorf("got %d names, want %d", len(read), len(names))
	}
}
