package progress

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

func TestOnlyLongWorkIsShownAndItIsErasedBeforeResults(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var terminal strings.Builder
		line := New(&terminal)
		line.Update("task", 0)
		if terminal.Len() > 0 {
			t.Errorf("at once it shows %q", &terminal)
		}
		time.Sleep(10 * time.Second)
		line.Update("task", 0.25) // a quarter in 10 s leaves 30 s
		io.WriteString(line.Before(&terminal), "result")
		got := terminal.String()
		if !strings.HasPrefix(got, "\rtask: 25%, about 30 s left\r ") || !strings.HasSuffix(got, " \rresult") {
			t.Errorf("got %q", got)
		}
	})
}

func TestAnAccountHasThePlaceThePredictionAndTheRemedy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, journal := job.WithJournal(t.Context())
		j := &job.Job{Context: ctx}
		journal.Count(2, 5, "points")
		j.Forecast(30, "the method", "ask less")
		j.Step("solving", 0)
		time.Sleep(10 * time.Second)
		j.Step("solving", 0.2) // a fifth in 10 s leaves 40 s
		want := "finished: 2 of 5 points reached: solving: 20%, about 40 s left " +
			"predicted: about 30 s for the method quicker: ask less; or ask for fewer points"
		if got := strings.Join(strings.Fields(Account(journal.Standing())), " "); got != want {
			t.Errorf("got %q", got)
		}
		journal.Begin("reading the model")
		if got := Account(journal.Standing()); strings.Contains(got, "predicted") || !strings.Contains(got, ".umb") {
			t.Errorf("in a new stage, got %q", got)
		}
	})
}
