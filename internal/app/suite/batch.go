package suite

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/outfile"
	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// A Batch runs many suites with the same options.
type Batch struct {
	Options session.Options
	Limits  session.Limits
	// Update records the results in the suites' RESULT lines. JUnit may name a report to write.
	Update bool
	JUnit  string
}

// Run runs the shard's share of the suites that some files and folders stand for, and shows each report as it is ready.
// The error of one suite is in its report, and does not stop the others.
func (b Batch) Run(ctx context.Context, paths []string, show func(Report)) (reports []Report, err error) {
	suites, err := find(paths)
	if err != nil {
		return nil, err
	}
	if err := b.checkJUnit(suites); err != nil {
		return nil, fmt.Errorf("Batch.JUnit: %w", err)
	}
	for _, path := range sweep.Share(suites, b.Options.Shard) {
		r := runSuite(ctx, path, b.Options, b.Limits)
		if b.Update && r.Err == nil {
			r.Err = r.update()
		}
		show(r)
		reports = append(reports, r)
		if r.Err != nil && ctx.Err() != nil {
			break
		}
	}
	// In a shard, the chosen properties may all be in other shards' suites.
	found := slices.ContainsFunc(reports, func(r Report) bool { return len(r.Cases) > 0 || r.Err != nil })
	if chosen := b.Options.Chosen; len(chosen) > 0 && !found && b.Options.Shard.Count == 0 {
		return nil, fmt.Errorf("Options.Chosen: no suite has a property %s", strings.Join(chosen, " or "))
	}
	if b.JUnit == "" {
		return reports, nil
	}
	return reports, writeJUnit(b.JUnit, reports)
}

// checkJUnit refuses the report's file before the work for it starts.
func (b Batch) checkJUnit(suites []string) error {
	if b.JUnit == "" {
		return nil
	}
	err := outfile.Check(b.JUnit, outfile.JUnit, suites)
	if err == nil && property.IsFile(b.JUnit) {
		return fmt.Errorf("%s is the name of a suite; name the report, as in Batch.JUnit report.xml", b.JUnit)
	}
	return err
}
