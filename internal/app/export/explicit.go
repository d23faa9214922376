package export

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A set is a .tra file with its companions.
type set struct {
	path    string
	outputs []textio.Output
}

func (f *set) add(suffix string, write func(w *bufio.Writer)) {
	stem, _ := mrm.SplitName(f.path)
	path := stem + suffix + f.path[len(stem)+len(".tra"):]
	if suffix == ".tra" {
		path = f.path
	}
	f.outputs = append(f.outputs, textio.Output{Path: path,
		Write: func(w *bufio.Writer) error { write(w); return nil }})
}

// finish refuses if an older file would be read as part of the model.
func (f *set) finish(format string) ([]textio.Output, error) {
	old, err := mrm.FindCompanions(f.path, format)
	if err != nil {
		return nil, err
	}
	for _, name := range old.List() {
		if !slices.ContainsFunc(f.outputs, func(out textio.Output) bool { return out.Path == name }) {
			return nil, fmt.Errorf("%s is already there and would be read as part of the model; remove it, "+
				"or choose another name", name)
		}
	}
	return f.outputs, nil
}

// MRMC's buffers hold lines and names of at most so many bytes.
const (
	mrmcLine = 1000
	mrmcName = 49
)

// wrap writes words on as many lines as MRMC needs, each with the same head.
func wrap(w *bufio.Writer, head string, words []string) {
	for len(words) > 0 {
		count, length := 1, len(head)+1+len(words[0])
		for ; count < len(words) && length+1+len(words[count]) <= mrmcLine; count++ {
			length += 1 + len(words[count])
		}
		fmt.Fprintln(w, strings.TrimSpace(head+" "+strings.Join(words[:count], " ")))
		words = words[count:]
	}
}

func (x *model) mrmc(path string) ([]textio.Output, error) {
	if len(x.rewards) > 1 {
		return nil, errors.New("MRMC's format has one reward structure, so the others would be lost; " +
			"choose one with Settings.Reward: " + strings.Join(x.RewardNames(), ", "))
	} else if err := mrmcLabel.check("label", x.LabelNames()); err != nil {
		return nil, err
	}
	for _, name := range x.LabelNames() {
		if len(name) > mrmcName {
			x.job.Warnf("MRMC itself cannot read the label %s, which is longer than %d bytes", name, mrmcName)
		}
	}
	x.warnOfVariables("MRMC's format")
	f := &set{path: path}
	f.add(".tra", func(w *bufio.Writer) {
		fmt.Fprintf(w, "STATES %d\nTRANSITIONS %d\n", x.Len(), len(x.To))
		x.transitions(w, x.Rate, 1)
	})
	f.add(".lab", func(w *bufio.Writer) {
		w.WriteString("#DECLARATION\n")
		wrap(w, "", x.LabelNames())
		w.WriteString("#END\n")
		x.each(func(s int32) { wrap(w, strconv.Itoa(int(s)+1), x.labelsOf(s)) })
	})
	for _, r := range x.rewards {
		f.add(".rew", func(w *bufio.Writer) { x.rates(w, r, 1) })
		if r.HasImpulses() {
			f.add(".rewi", func(w *bufio.Writer) {
				fmt.Fprintf(w, "TRANSITIONS %d\n", positives(r.Impulse))
				x.transitions(w, r.Impulse, 1)
			})
		}
	}
	return f.finish(mrm.FormatMRMC)
}

// prism writes PRISM's explicit files, or the same as the sections of one file.
func (x *model) prism(path string, combined bool) ([]textio.Output, error) {
	err := cmp.Or(prismName.check("label", x.LabelNames()), prismName.check("reward structure", x.RewardNames()),
		prismVariable.check("variable", x.variableNames()))
	if err != nil {
		return nil, err
	}
	f := &set{path: path}
	f.add(".tra", func(w *bufio.Writer) {
		fmt.Fprintf(w, "# Transitions (CTMC)\n%d %d\n", x.Len(), len(x.To))
		x.transitions(w, x.Rate, 0)
	})
	if x.Layout != nil {
		f.add(".sta", x.valuations)
	}
	f.add(".lab", x.numberedLabels)
	for i, r := range x.rewards {
		number, heading := "", "# Reward structure\n"
		if len(x.rewards) > 1 {
			number = strconv.Itoa(i + 1)
		}
		if r.name != "" {
			heading = `# Reward structure "` + r.name + "\"\n"
		}
		f.add(number+".srew", func(w *bufio.Writer) {
			fmt.Fprintf(w, "%s# State rewards\n%d %d\n", heading, x.Len(), positives(r.Reward))
			x.rates(w, r, 0)
		})
		f.add(number+".trew", func(w *bufio.Writer) {
			fmt.Fprintf(w, "%s# Transition rewards\n%d %d\n", heading, x.Len(), positives(r.Impulse))
			x.transitions(w, r.Impulse, 0)
		})
	}
	if !combined {
		return f.finish(mrm.FormatPRISM)
	}
	return []textio.Output{{Path: path, Write: func(w *bufio.Writer) error {
		for _, out := range f.outputs {
			out.Write(w)
			w.WriteString("\n")
		}
		return nil
	}}}, nil
}

func (x *model) variableNames() (names []string) {
	if x.Layout != nil {
		for _, v := range x.Layout.Variables {
			names = append(names, v.Name)
		}
	}
	return names
}

func (x *model) valuations(w *bufio.Writer) {
	cells := x.variableNames()
	fmt.Fprintf(w, "# States\n(%s)\n", strings.Join(cells, ","))
	env := x.NewEnv()
	x.each(func(s int32) {
		x.Enter(env, x.Space, s)
		for i := range cells {
			cells[i] = fmt.Sprint(x.Layout.Value(env.Vars, i))
		}
		fmt.Fprintf(w, "%d:(%s)\n", s, strings.Join(cells, ","))
	})
}

// numberedLabels puts init and deadlock first, where PRISM expects them.
func (x *model) numberedLabels(w *bufio.Writer) {
	rank := func(l label) int { return -slices.Index([]string{"deadlock", "init"}, l.name) }
	labels := slices.SortedStableFunc(slices.Values(x.labels), func(a, b label) int { return rank(a) - rank(b) })
	var head []string
	for i, l := range labels {
		head = append(head, fmt.Sprintf(`%d="%s"`, i, l.name))
	}
	fmt.Fprintf(w, "# Labels\n%s\n", strings.Join(head, " "))
	x.each(func(s int32) {
		line := ""
		for i, l := range labels {
			if l.set[s] {
				line += " " + strconv.Itoa(i)
			}
		}
		if line != "" {
			fmt.Fprintf(w, "%d:%s\n", s, line)
		}
	})
}
