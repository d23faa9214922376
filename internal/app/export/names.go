package export

import (
	"fmt"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// A spelling says which names a place in a text format can hold, so that they read back the same.
type spelling struct {
	// quoted says that the name stands in quotes, so it may be empty or have spaces.
	quoted bool
	// The name has none of the characters in never, and starts with none of those in neverFirst.
	never, neverFirst string
}

var (
	mrmcLabel     = spelling{never: "#%/", neverFirst: ":"}
	prismName     = spelling{quoted: true, never: `"“”„`}
	prismVariable = spelling{never: ",()"}
	drnLabel      = spelling{quoted: true, never: `"`}
	drnBareLabel  = spelling{never: `"`, neverFirst: "#%/[!{"}
	drnReward     = spelling{never: `#/"[]!@`, neverFirst: "%:"}
)

func (s spelling) holds(name string) bool {
	// Readers end the line at some characters, and tidy others.
	if strings.ContainsAny(name, s.never+"\n\r\x00") || string(textio.Clean([]byte(name))) != name {
		return false
	}
	separates := func(c rune) bool { return c <= ' ' }
	return s.quoted || name != "" && !strings.ContainsFunc(name, separates) && !strings.Contains(s.neverFirst, name[:1])
}

// check refuses a name that the format would read back as something else.
func (s spelling) check(what string, names []string) error {
	for _, name := range names {
		if !s.holds(name) {
			return refuseName(what, name)
		}
	}
	return nil
}

func refuseName(what, name string) error {
	return fmt.Errorf("the format cannot hold the name of the %s %+q; rename it, or choose another format", what, name)
}
