package suite

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/app/session"
)

// Whatever a suite holds, it is run or refused, and its report is written.
func FuzzRun(f *testing.F) {
	f.Add("// RESULT: 0.4 +/- 1e-3\nS=? [ sleep ];\n// RESULT: Error:unknown\n\"a\": P=? [ F<=T x ]")
	f.Add("const double T;\n// RESULT (T=1): ?\n// RESULT (T=2): 1/3\nR=? [ C<=T ]")
	f.Add("// RESULT: true\nfilter(forall, P>0.1 [ idle W[0,9][1,5] busy ] => quantile(r, P>0.5 [ F{1}<=r off ]) > 2)")
	f.Fuzz(func(t *testing.T, text string) {
		path := filepath.Join(t.TempDir(), "s.props")
		if err := os.WriteFile(path, []byte("// MODEL: example:wavelan\n"+text), 0o666); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		r := runSuite(ctx, path, session.Options{}, session.Limits{MaxMemory: 1 << 27, Threads: 1})
		var shown strings.Builder
		if r.WriteText(&shown, true); r.Err == nil && !strings.Contains(shown.String(), "s.props") {
			t.Errorf("the report does not name the suite: %s", &shown)
		}
	})
}
