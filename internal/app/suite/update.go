package suite

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// update records the results of the cases that did not pass. It rewrites or adds
// RESULT lines, and keeps every other byte. An error is never recorded as a result.
func (r *Report) update() error {
	replace, insert := map[int]string{}, map[int][]string{}
	var changed []*Case
	// A RESULT may serve several points, and a line may hold several properties.
	points, titles := map[[2]int]int{}, map[int]map[string]bool{}
	for _, c := range r.Cases {
		points[[2]int{c.Line, c.want.line}]++
		if titles[c.Line] == nil {
			titles[c.Line] = map[string]bool{}
		}
		titles[c.Line][c.Title()] = true
	}
	for i := range r.Cases {
		c := &r.Cases[i]
		shared, crowded := points[[2]int{c.Line, c.want.line}] > 1 && len(c.Constants) > 0, len(titles[c.Line]) > 1
		switch {
		case c.Outcome == Passed || c.recorded == "" || crowded && c.want.line == 0:
			continue
		case c.want.line > 0 && !shared:
			replace[c.want.line] = c.recorded
		case len(c.Constants) > 0:
			constants := strings.ReplaceAll(c.Constants.String(), " ", "")
			insert[c.Line] = append(insert[c.Line], fmt.Sprintf("// RESULT (%s): %s", constants, c.recorded))
		default:
			insert[c.Line] = append(insert[c.Line], "// RESULT: "+c.recorded)
		}
		changed = append(changed, c)
	}
	if len(changed) == 0 {
		return nil
	}
	// Replacing a file asks only its folder for permission, so the mode must be looked at.
	if info, err := os.Stat(r.Path); err == nil && info.Mode().Perm()&0o222 == 0 {
		return fmt.Errorf("%s: this file is read-only, so it is not updated", r.Path)
	}
	err := textio.EditFile(r.Path, func(number int, line, lineEnd string) string {
		if replace[number] != "" {
			line = withValue(line, replace[number])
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

// withValue puts another value in a RESULT line, and keeps its remark.
func withValue(line, value string) string {
	match := resultLine().FindStringSubmatch(line)
	if match == nil {
		return line
	}
	rest := strings.TrimSpace(match[3])
	remark := strings.TrimSpace(rest[len(leadingValue(rest)):])
	return strings.TrimRight(match[1]+" "+value+" "+remark, " ")
}
