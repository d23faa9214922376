package progress

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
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
