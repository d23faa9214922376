package export

import (
	"bufio"
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

func (x *model) drn(path string) ([]textio.Output, error) {
	var names []string
	for i, r := range x.rewards {
		names = append(names, cmp.Or(r.name, strconv.Itoa(i+1)))
		for s := range int32(x.Len()) {
			for e := x.Start[s] + 1; e < x.Start[s+1]; e++ {
				if a, b := r.ImpulseOf(e-1), r.ImpulseOf(e); a != b {
					return nil, fmt.Errorf("DRN has one impulse for each state, "+
						"but in the reward structure %s the transitions of state %d have the impulses %g and %g; "+
						"their mean would change the distribution of the reward",
						names[i], int(s)+x.Origin, a, b)
				}
			}
		}
	}
	if err := cmp.Or(drnLabel.check("label", x.LabelNames()), drnReward.check("reward structure", names)); err != nil {
		return nil, err
	}
	for _, l := range x.labels {
		if !l.set.Any() && l.name != "deadlock" {
			x.job.Warnf("DRN has no place for the label %s, which holds in no state", l.name)
		}
	}
	x.warnOfVariables("DRN")
	list := func(value func(r reward) float64) string {
		var items []string
		for _, r := range x.rewards {
			items = append(items, strconv.FormatFloat(value(r), 'g', -1, 64))
		}
		if items == nil {
			return ""
		}
		return " [" + strings.Join(items, ", ") + "]"
	}
	return []textio.Output{{Path: path, Write: func(w *bufio.Writer) error {
		fmt.Fprintf(w, "@type: CTMC\n@parameters\n\n@reward_models\n%s\n@nr_states\n%d\n@nr_choices\n%[2]d\n@model\n",
			strings.Join(names, " "), x.Len())
		x.each(func(s int32) {
			from, to := x.Row(s)
			exit := 0.0
			for _, rate := range x.Rate[from:to] {
				exit += rate
			}
			fmt.Fprintf(w, "state %d !%g%s", s, exit, list(func(r reward) float64 { return r.RewardOf(s) }))
			for _, name := range x.labelsOf(s) {
				if !drnBareLabel.holds(name) {
					name = `"` + name + `"`
				}
				w.WriteString(" " + name)
			}
			w.WriteString("\n")
			fmt.Fprintf(w, "\taction 0%s\n", list(func(r reward) float64 {
				if from == to {
					return 0
				}
				return r.ImpulseOf(from)
			}))
			for e := from; e < to; e++ {
				fmt.Fprintf(w, "\t\t%d : %g\n", x.To[e], x.Rate[e])
			}
		})
		return nil
	}}}, nil
}
