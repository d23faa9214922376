package export

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"
)

var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "&", "&amp;")

// dot draws every transition with its rate or event, and its impulses after a +.
func (x *model) dot(w *bufio.Writer) error {
	fmt.Fprintln(w, "digraph model {\n  node [shape=box, style=rounded];")
	env := x.NewEnv()
	x.each(func(s int32) {
		lines := []string{fmt.Sprint(int(s) + x.Origin)}
		x.Enter(env, x.Space, s)
		if x.Layout != nil {
			lines[0] += " " + x.Layout.Describe(env.Vars)
		}
		if names := x.labelsOf(s); names != nil {
			lines = append(lines, strings.Join(names, ", "))
		}
		for _, r := range x.rewards {
			if r.RewardOf(s) > 0 {
				lines = append(lines, fmt.Sprintf("%s: %g", cmp.Or(r.name, "reward"), r.RewardOf(s)))
			}
		}
		style := ""
		if _, initial := slices.BinarySearch(x.Initial, s); initial {
			style = ", penwidth=2"
		}
		fmt.Fprintf(w, "  %d [label=\"%s\"%s];\n",
			int(s)+x.Origin, dotEscaper.Replace(strings.Join(lines, "\n")), style)
		for e := x.Start[s]; e < x.Start[s+1]; e++ {
			lines = []string{fmt.Sprint(x.Rate[e])}
			if x.Event != nil && x.Event[e] != 0 {
				event := x.Events[x.Event[e]-1]
				lines[0] = fmt.Sprintf("%s: %s, probability %g", event.Name, event.Delay, x.Rate[e])
			}
			for _, r := range x.rewards {
				for _, l := range r.Distribution(r.KindOf(e)) {
					amount := l.String()
					if l.Name == "dirac" {
						amount = fmt.Sprint(l.A)
					}
					lines = append(lines, strings.TrimSpace("+"+amount+" "+r.name))
				}
			}
			fmt.Fprintf(w, "  %d -> %d [label=\"%s\"];\n",
				int(s)+x.Origin, int(x.To[e])+x.Origin, dotEscaper.Replace(strings.Join(lines, "\n")))
		}
	})
	fmt.Fprintln(w, "}")
	return nil
}
