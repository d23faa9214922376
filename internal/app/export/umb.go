package export

import (
	"bufio"
	"compress/gzip"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/umb"
)

// umb writes a UMB file. It is gzipped, as PRISM's are, whether or not its name says so.
func (x *model) umb(path string) ([]textio.Output, error) {
	if slices.Contains(x.LabelNames(), "") { // an empty alias is none
		return nil, refuseName("label", "")
	}
	if err := x.hold(umb.WriteBytesPerState * float64(x.Len())); err != nil {
		return nil, err
	}
	contents := umb.Contents{Space: x.Space, Layout: x.Layout}
	for _, l := range x.labels {
		contents.Labels = append(contents.Labels, umb.Label{Name: l.name, Set: l.set})
	}
	for _, r := range x.rewards {
		contents.Rewards = append(contents.Rewards, umb.Reward{Name: r.name, Rewards: r.Rewards})
	}
	return []textio.Output{{Path: path, Write: func(w *bufio.Writer) error {
		if !strings.EqualFold(filepath.Ext(path), ".umb") {
			return umb.Write(x.job, w, contents)
		}
		packer, err := gzip.NewWriterLevel(w, gzip.BestSpeed)
		if err != nil {
			return err
		}
		return errors.Join(umb.Write(x.job, packer, contents), packer.Close())
	}}}, nil
}
