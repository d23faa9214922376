package explicit

import (
	"cmp"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// companions reads the named files, and the others beside the model unless its
// own file was whole. Named rewards replace the first structure's.
func (r *reader) companions(path string, named Companions, whole bool) error {
	var found mrm.Companions
	if !whole {
		var err error
		if found, err = mrm.FindCompanions(path, r.model.Format); err != nil && (named.StateRewards == "" && named.Impulses == "") {
			return err
		}
	}
	if named.Labels != "" {
		r.model.ClearLabels()
	}
	if err := readFile(cmp.Or(named.Labels, found.Labels), r.labels); err != nil {
		return err
	}
	if err := readFile(found.States, r.valuations); err != nil {
		return err
	}
	if len(found.Rewards) == 0 && named.StateRewards+named.Impulses != "" {
		found.Rewards = make([][2]string, 1)
	}
	for i, pair := range found.Rewards {
		if i == 0 {
			pair = [2]string{cmp.Or(named.StateRewards, pair[0]), cmp.Or(named.Impulses, pair[1])}
		}
		if i == len(r.structures) {
			r.structures = append(r.structures, new(structure))
		}
		for half, name := range pair {
			if err := readFile(name, func(l *textio.Lines) error { return r.rewards(l, r.structures[i], half == 1) }); err != nil {
				return err
			}
		}
	}
	return nil
}

func readFile(path string, read func(*textio.Lines) error) error {
	if path == "" {
		return nil
	}
	l, err := textio.Open(path)
	if err != nil {
		return err
	}
	defer l.Close()
	if err := read(l); err != nil {
		return err
	}
	return l.Finish()
}
