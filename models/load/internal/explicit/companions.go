package explicit

import (
	"cmp"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// Companions names files to use instead of those beside the model.
type Companions struct{ Labels, StateRewards, Impulses string }

// Beside lists the files that would be read with the one at path, in whichever format that is.
func Beside(path string) []string {
	var names []string
	for _, format := range []string{mrm.FormatPRISM, mrm.FormatStorm} {
		found, _ := mrm.FindCompanions(path, format) // reading reports an ambiguity
		names = append(names, found.List()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// companions reads the named files, and if search is set the others beside the
// model. Named rewards replace the first structure's.
func (r *reader) companions(path string, named Companions, search bool) error {
	namesRewards := named.StateRewards != "" || named.Impulses != ""
	var found mrm.Companions
	if search {
		var err error
		found, err = mrm.FindCompanions(path, r.model.Format)
		if err != nil && !namesRewards {
			return err
		}
	}
	if named.Labels != "" {
		r.model.ClearLabels()
	}
	if err := r.readFile(cmp.Or(named.Labels, found.Labels), holdsLabels, r.labels); err != nil {
		return err
	}
	if err := r.readFile(found.States, holdsValuations, r.valuations); err != nil {
		return err
	}
	if namesRewards {
		if len(found.Rewards) == 0 {
			found.Rewards = make([][2]string, 1)
		}
		first := &found.Rewards[0]
		*first = [2]string{cmp.Or(named.StateRewards, first[0]), cmp.Or(named.Impulses, first[1])}
	}
	for i, pair := range found.Rewards {
		if i == len(r.structures) {
			r.structures = append(r.structures, new(structure))
		}
		for half, kind := range []role{holdsRates, holdsImpulses} {
			read := func(l *textio.Lines) error { return r.rewards(l, r.structures[i], kind == holdsImpulses) }
			if err := r.readFile(pair[half], kind, read); err != nil {
				return err
			}
		}
	}
	if search {
		r.warnOfStrays(path)
	}
	return nil
}

// readFile reads a companion, unless its path is empty.
func (r *reader) readFile(path string, kind role, read func(*textio.Lines) error) error {
	if path == "" {
		return nil
	}
	l, err := textio.Open(path)
	if err != nil {
		return err
	}
	defer l.Close()
	l.Quoted = r.names.list != nil
	r.job.Logf("read %s", path)
	r.read[kind] = append(r.read[kind], path)
	if err := read(l); err != nil {
		return err
	}
	return l.Finish()
}
