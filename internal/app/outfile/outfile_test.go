package outfile

import (
	"os"
	"strings"
	"testing"
)

func TestOnlyAnEarlierOutputIsReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"suite.props": "// see <testsuite>\ntrue", "report.xml": "<?xml?>\n<testsuites/>", "pom.xml": "<project/>",
		"empty": "", "old.svg": "<?xml?><svg/>", "notes.png": "text", "model.tra": "2 1", "other.tra": "2 1",
	} {
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	refusals := map[string]string{
		"suite.props":   "not a JUnit report",
		"pom.xml":       "not a JUnit report",
		"report.xml":    "",
		"empty":         "",
		"new.xml":       "",
		"old.svg":       "",
		"notes.png":     "not a .png file",
		"model.tra":     "is an input",
		"./model.tra":   "is an input",
		"other.tra":     "",
		"nowhere/a.svg": "no folder",
		".":             "is a folder",
	}
	if os.Symlink("suite.props", "link.tra") == nil && os.Link("model.tra", "twin.tra") == nil {
		refusals["link.tra"], refusals["twin.tra"] = "not a .tra file", "is an input"
	}
	for path, want := range refusals {
		kind := JUnit
		if strings.HasSuffix(path, "g") || strings.HasSuffix(path, ".tra") {
			kind = Of(path)
		}
		err := Check(path, kind, []string{"model.tra", "example:dpm"})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}
