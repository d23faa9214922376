package progress

import (
	"fmt"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

const fewerStates = "use smaller constants, --explore likely or --engine simulation"

// remedies says what shortens the stages whose names begin in some way. Any other
// stage is a numerical method, which has the remedy of its prediction, or else usualRemedy.
var remedies = [][2]string{
	{"reading", "export the model once to a .umb file, which is the quickest to read"},
	{"preparing the model", "use smaller constants"},
	{"exploring", fewerStates},
	{"sorting the states", fewerStates},
	{"building the transitions", fewerStates},
	{"finding the initial states", "narrow the ranges of the variables in the init block"},
	{"lumping", "use --no-lump"},
	{"writing", "use smaller constants, or a .umb file"},
	{"ranking the states", "use smaller constants"},
	{"searching for paths", "ask for fewer --paths"},
	{"simulation", "use a larger --epsilon"},
}

const usualRemedy = "use a larger --epsilon, smaller bounds or smaller constants"

// Account says how far a stopped run got, what it had predicted, and what would be quicker.
// It begins with a line feed, so that it can follow the cause of the stop.
func Account(s job.Standing) string {
	text := Reached(s)
	if p := s.Prediction; p.Task != "" {
		text += entry("predicted", "about "+job.Duration(p.Seconds)+" for "+p.Task)
	}
	advice := remedy(s)
	if s.Total > 1 {
		advice += "; or ask for fewer " + s.Units
	}
	return text + entry("quicker", advice)
}

// Reached is the part of an Account that says how far the run got.
func Reached(s job.Standing) (text string) {
	if s.Total > 1 {
		text = entry("finished", fmt.Sprintf("%d of %d %s", s.Done, s.Total, s.Units))
	}
	return text + entry("reached", describe(s.Stage))
}

func entry(title, content string) string { return fmt.Sprintf("\n  %-10s %s", title+":", content) }

func remedy(s job.Standing) string {
	for _, r := range remedies {
		if strings.HasPrefix(s.Stage.Task, r[0]) {
			return r[1]
		}
	}
	if s.Prediction.Remedy != "" {
		return s.Prediction.Remedy
	}
	return usualRemedy
}

// describe gives a task with its share done and its time left, as far as they are known.
func describe(p job.Pace) string {
	text := p.Task
	if p.Fraction >= 0 {
		text += fmt.Sprintf(": %.0f%%", 100*min(p.Fraction, 1))
	}
	if left := p.Left(); left > 0 {
		text += ", about " + job.Duration(left) + " left"
	}
	return text
}
