package suite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// Update records the results of the cases that did not pass. It rewrites or adds
// RESULT lines, and keeps every other byte. An error is never recorded as a result.
func (r *Report) Update() error {
	replace, insert := map[int]string{}, map[int][]string{}
	var changed []*Case
	for i := range r.Cases {
		c := &r.Cases[i]
		shared := slices.ContainsFunc(r.Cases, func(other Case) bool {
			return other.Line == c.Line && other.want.line == c.want.line && other.Constants.String() != c.Constants.String()
		})
		crowded := slices.ContainsFunc(r.Cases, func(other Case) bool { return other.Line == c.Line && other.Title() != c.Title() })
		switch {
		case c.Outcome == Passed || c.recorded == "" || crowded && c.want.line == 0:
			continue
		case c.want.line > 0 && !shared:
			replace[c.want.line] = c.recorded
		case len(c.Constants) > 0:
			insert[c.Line] = append(insert[c.Line], fmt.Sprintf("// RESULT (%s): %s", strings.ReplaceAll(c.Constants.String(), " ", ""), c.recorded))
		default:
			insert[c.Line] = append(insert[c.Line], "// RESULT: "+c.recorded)
		}
		changed = append(changed, c)
	}
	if len(changed) == 0 {
		return nil
	}
	err := textio.EditFile(r.Path, func(number int, line, lineEnd string) string {
		if match := resultLine().FindStringSubmatch(line); match != nil && replace[number] != "" {
			if line = match[1] + " " + replace[number]; strings.Contains(match[3], "//") {
				line += " " + match[3][strings.Index(match[3], "//"):]
			}
		}
		indent := line[:len(line)-len(strings.TrimLeft(line, " \t"))]
		for _, added := range slices.Backward(insert[number]) {
			line = indent + added + lineEnd + line
		}
		return line
	})
	for i := 0; err == nil && i < len(changed); i++ {
		changed[i].Outcome = Updated
	}
	return err
}
