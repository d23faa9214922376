package prism

import (
	"reflect"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// A sweep keeps the transitions of the last point where it can. It must arrive at the space that a fresh build gives.
func TestFollowingAModelGivesTheSameSpace(t *testing.T) {
	const head = "gsmp const int k; module m event d = dirac(1); event u = uniform(0, 1); x : [0..3] "
	for name, c := range map[string]struct {
		body string
		kept bool
	}{
		"other rates":     {"; [] x<3 -> k+x : (x'=x+1) + 5 : (x'=0);", true},
		"other events":    {"; [] x<3 & k=1 --d-> (x'=x+1); [] x<3 & k=2 --u-> (x'=x+1);", true},
		"another target":  {"; [] x=0 -> 1 : (x'=1) + 2 : (x'=2) + 3 : (x'=k);", false},
		"swapped targets": {"; [] x=0 -> 1 : (x'=k) + 2 : (x'=3-k);", false},
		"the last target": {"; [] x<3 -> (x'=x+1); [] x=3 -> (x'=k);", false},
		"a move more":     {"; [] x<3 -> 1 : (x'=x+1) + k-1 : (x'=0);", false},
		"a move less":     {"; [] x<3 -> 1 : (x'=x+1) + 2-k : (x'=0);", false},
		"another start":   {"init k; [] true -> (x'=mod(x+1, 4));", false},
		"a deadlock":      {"; [] k=1 -> true;", false},
		"a former fault":  {"; [] x=0 -> (x'=k); [] x=1 -> 3-2*k : (x'=0);", false},
	} {
		build := func(k int, before *mrm.Model) (*mrm.Model, *mrm.Space) {
			m := mustCompile(t, head+c.body+" endmodule", map[string]any{"k": k})
			m.Follow(before)
			space, err := m.Space(&job.Job{Context: t.Context()})
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			return m, space
		}
		first, old := build(1, nil)
		_, got := build(2, first)
		if _, want := build(2, nil); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v with %+v, want %+v with %+v", name, got, got.Chain, want, want.Chain)
		}
		if kept := &got.To[0] == &old.To[0]; kept != c.kept {
			t.Errorf("%s: the transitions were kept: got %v, want %v", name, kept, c.kept)
		}
	}
}
