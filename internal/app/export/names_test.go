package export

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/models/load"
)

// names are those of a model's label, reward structure and variable.
type names [3]string

// model has two states, of which the second is initial and has the label. Its variable needs more than 32 bits.
func (n names) model() *mrm.Model {
	m := &mrm.Model{Name: "m"}
	m.AddLabel(mrm.SetLabel(n[0], chain.Set{false, true}))
	m.AddLabel(mrm.SetLabel("init", chain.Set{false, true}))
	m.Rewards = []*mrm.Reward{mrm.FixedReward(n[1], chain.Rewards{Reward: []float64{3, 4}, Impulse: []float64{5, 6}})}
	space := &mrm.Space{Chain: &chain.Chain{Start: []int32{0, 1, 2}, To: []int32{1, 0}, Rate: []float64{1, 2}}}
	layout := m.SetVariables([]mrm.Variable{{Name: n[2], High: 1 << 40}})
	space.Words = make([]uint64, 2*layout.Words)
	layout.Pack(space.Words[layout.Words:], []int{1 << 40})
	m.SetSpace(space)
	return m
}

// A format has a file name and a flavour, and may drop some of the names.
type format struct {
	file, flavour              string
	dropsReward, dropsVariable bool
}

var formats = []format{
	{file: "m.tra"}, {file: "m.pexp"}, {file: "m.umb"},
	{file: "m.drn", dropsVariable: true},
	{file: "m.tra", flavour: "mrmc", dropsReward: true, dropsVariable: true},
}

// describe spells out all that the format should keep of a model.
func (f format) describe(t *testing.T, m *mrm.Model) string {
	x, err := gather(&job.Job{Context: t.Context()}, m, "", 0)
	if err != nil {
		t.Fatal(err)
	}
	text := fmt.Sprintf("%v %v %v %v %q %q", x.Start, x.To, x.Rate, x.Initial,
		x.labelsOf(0), slices.Sorted(slices.Values(x.labelsOf(1))))
	for _, r := range x.rewards {
		text += fmt.Sprint(r.Reward, r.Impulse)
	}
	if !f.dropsReward {
		text += fmt.Sprintf("%q", m.RewardNames())
	}
	if !f.dropsVariable {
		text += fmt.Sprintf("%q %v", x.variableNames(), x.Words)
	}
	return text
}

// roundTrip requires that the model reads back the same, unless the export refuses one of its names.
func (f format) roundTrip(t *testing.T, n names) (refused bool) {
	path, m := filepath.Join(t.TempDir(), f.file), n.model()
	_, err := Write(&job.Job{Context: t.Context()}, m, path, Options{Flavour: f.flavour})
	if strings.Contains(fmt.Sprint(err), "cannot hold the name") {
		return true
	}
	back, readErr := load.File(t.Context(), path, load.Options{})
	if err != nil || readErr != nil {
		t.Fatalf("%+q in %v: got %v and %v", n, f, err, readErr)
	}
	if got, want := f.describe(t, mrm.Open((*mrm.Handle)(back))), f.describe(t, m); got != want {
		t.Errorf("%+q in %v: got %s, want %s", n, f, got, want)
	}
	return false
}

// pieces has what means something to one of the readers, or is tidied by it.
var pieces = append(strings.Split(`a é 0 1.5 # % // / " “ ' [ ] ( ) { , : ; ! @ = \ state action #END @model true`, " "),
	"", " ", "  ", "\t", "\n", "\r", "\x00", "\x1b", "\u00a0", "\u200b", "e\u0301", `1="`, "# Labels")

func TestEveryExportedNameReadsBack(t *testing.T) {
	odd, random := slices.Clone(pieces), rand.New(rand.NewPCG(1, 2))
	piece := func() string { return pieces[random.IntN(len(pieces))] }
	for _, p := range pieces {
		odd = append(odd, p+"a", piece()+p+piece())
	}
	for _, name := range odd {
		for _, f := range formats {
			for _, n := range []names{{name, "r", "x"}, {"l", name, "x"}, {"l", "r", name}} {
				f.roundTrip(t, n)
			}
		}
	}
}

func TestALabelThatQuotesCanHoldIsNotRefused(t *testing.T) {
	for _, label := range []string{"((x % 2) = 1)", "%a", "#1", "a // b", "[1]", "!up", "two  spaces"} {
		for _, f := range formats {
			if f.roundTrip(t, names{label, "r", "x"}) && f.flavour != "mrmc" {
				t.Errorf("%v refuses %q", f, label)
			}
		}
	}
}
