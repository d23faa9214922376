package explicit

import (
	"fmt"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// Every text has the same transitions: two parallel ones, one back, and one of rate 0 that only names a state.
func TestEachFormatGivesTheSameMultigraph(t *testing.T) {
	const want = "[0 2 3 3] [1 1 0] [0.5 2 3]"
	for text, origin := range map[string]int{
		"STATES 3\nTRANSITIONS 4\n2 1 3\n1 2 0.5\n1 2 2\n2 3 0\n": 1,
		"3 4\n0 1 1/2 a\n0 1 2 b\n1 0 3\n1 2 0\n":                 0,
		"3 4\n0 0.5:1 2:1:b\n1 3:0 0:2\n2\n":                      0,
		"ctmc\n0 1 0.5\n0 1 2\n1 0 3\n1 2 0\n":                    0,
		"from,to,rate\n1,2,0.5\n1,2,2\n2,1,3\n2,3,0\n":            1,
		"rate;to;from\n0,5;1;0\n2;1;0\n3;0;1\n0;2;1\n":            0,
	} {
		j := &job.Job{Context: t.Context()}
		m, err := Read(j, textio.NewLines("m.tra", strings.NewReader(text)), Companions{}, false)
		if err != nil {
			t.Fatal(err)
		}
		space, _ := m.Space(j)
		if got := fmt.Sprint(space.Start, space.To, space.Rate); got != want || m.Origin != origin {
			t.Errorf("%q: got %s from state %d, want %s from %d", text, got, m.Origin, want, origin)
		}
	}
}
