package report

import (
	"regexp"
	"strings"
)

// flagNames pairs each setting that the library's messages name with its flag.
var flagNames = strings.NewReplacer(
	"Settings.Simulate", "--engine simulation",
	"Settings.Engine", "--engine",
	"Settings.Epsilon", "--epsilon",
	"Settings.Relative", "--relative",
	"Settings.Explore", "--explore",
	"Settings.Reward", "--reward",
	"Settings.States", "--state",
	"Settings.Initial", "--initial",
	"Settings.Confidence", "--confidence",
	"Settings.MaxMemory", "--max-memory",
	"Settings.Threads", "--threads",
	"Options.Labels", "--lab",
	"Options.RewardRates", "--rew",
	"Options.Impulses", "--rewi",
	"Options.Constants", "--const",
	"Options.Chosen", "--prop",
	"Options.Flavour", "--format",
	"Measure.Times", "--time",
	"Measure.Work", "--work",
	"Measure.RandomWork", "--work",
	"Batch.JUnit", "--junit",
	"Discretization.Step", "--step",
	"Paths.Threshold", "--threshold",
	"Quantity.Average", "--average",
	"Quantity.Normalized", "--normalized",
)

var constantSetting = regexp.MustCompile(`Options\.Constants\[([^]]+)\]`)

// InFlags rewrites a message of the library, which names settings, for a user of the command.
func InFlags(message string) string {
	return flagNames.Replace(constantSetting.ReplaceAllString(message, "--const $1=..."))
}
