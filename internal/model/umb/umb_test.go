package umb

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

func encode[T uint64 | float64](values ...T) string {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return string(data)
}

type members map[string]string

// sample is laid out by the format's rules, with what our writer never uses: rationals,
// a state without a choice, a branch of probability 0, rewards on choices, and an offset.
var sample = members{
	indexFile: `{"format-version": 1, "transition-system": {"time": "stochastic", "#players": 0,
		"#states": 3, "#initial-states": 1, "#choices": 2, "#branches": 4,
		"branch-probability-type": {"type": "rational"}, "exit-rate-type": {"type": "double", "size": 64}},
		"annotations": {"aps": {"done": {"alias": "Done", "applies-to": ["states"], "type": {"type": "bool"}}},
		"rewards": {"z": {"applies-to": ["states", "branches"], "type": {"type": "double"}},
		"a": {"applies-to": ["choices"], "type": {"type": "uint"}}}},
		"valuations": {"states": {"classes": [{"variables": [{"name": "x", "type": {"type": "int", "size": 3}},
		{"padding": 1}, {"name": "y", "type": {"type": "uint", "size": 4}, "offset": 10}]}]}}}`,
	choicesFile:       encode[uint64](0, 0, 1, 2),
	branchesFile:      encode[uint64](0, 3, 4),
	targetsFile:       encode[uint64](1, 0, 2, 1),
	probabilitiesFile: encode[uint64](0, 1, 1, 4, 3, 4, 1, 1),
	exitRatesFile:     encode[float64](0, 2, 5),
	initialFile:       encode[uint64](0b010),
	valuationsFile:    "\x07\x12\xf4",

	annotationFile("aps", "done", "states"):    encode[uint64](0b101),
	annotationFile("rewards", "z", "states"):   encode[float64](0, 3, 0),
	annotationFile("rewards", "z", "branches"): encode[float64](9, 1, 2, 0),
	annotationFile("rewards", "a", "choices"):  encode[uint64](0, 7),
}

const described = "[0 0 2 3] [0 2 1] [0.5 1.5 5] [1]; Done [0 2]; z [0 3 0] [1 2 0]; a [0 0 0] [0 0 7]; " +
	"(x=-1, y=10); (x=2, y=11); (x=-4, y=25)"

func (m members) with(name, content string) members {
	changed := maps.Clone(m)
	changed[name] = content
	return changed
}

func (m members) tar() []byte {
	var data bytes.Buffer
	w := tar.NewWriter(&data)
	for _, name := range slices.Sorted(maps.Keys(m)) {
		w.WriteHeader(&tar.Header{Name: "./" + name, Size: int64(len(m[name]))})
		w.Write([]byte(m[name]))
	}
	w.Close()
	return data.Bytes()
}

// read returns all that a file holds, also as text.
func read(t testing.TB, data []byte) (Contents, string, error) {
	j := &job.Job{Context: t.Context(), MaxMemory: 1 << 24}
	m, err := Read(j, textio.NewStream("m.umb", bytes.NewReader(data)))
	if err != nil {
		return Contents{}, "", err
	}
	space, _ := m.Space(j)
	contents, text := Contents{Space: space, Layout: m.Layout}, fmt.Sprint(space.Start, space.To, space.Rate,
		space.Initial)
	for _, label := range m.Labels {
		if set, _ := m.Where(j, space, label.Value); label.Name != "init" && label.Name != "deadlock" {
			contents.Labels = append(contents.Labels, Label{label.Name, set})
			text += fmt.Sprintf("; %s %v", label.Name, set.Members())
		}
	}
	for i, r := range m.Rewards {
		c, err := m.Rewarded(j, i)
		if err != nil {
			return Contents{}, "", err
		}
		contents.Rewards = append(contents.Rewards, Reward{r.Name, c.Rewards})
		rates := make([]float64, c.Len())
		copy(rates, c.Reward)
		text += fmt.Sprintf("; %s %v %v", r.Name, rates, c.Impulse)
	}
	for s, env := int32(0), m.NewEnv(); m.Layout != nil && int(s) < space.Len(); s++ {
		m.Enter(env, space, s)
		text += "; " + m.Layout.Describe(env.Vars)
	}
	return contents, text, nil
}

func TestAFileIsReadAndWrittenWhole(t *testing.T) {
	contents, got, err := read(t, sample.tar())
	if got != described {
		t.Fatalf("got %s and %v, want %s", got, err, described)
	}
	var written bytes.Buffer
	if err := Write(&job.Job{Context: t.Context()}, &written, contents); err != nil {
		t.Fatal(err)
	}
	if _, got, err := read(t, written.Bytes()); got != described {
		t.Errorf("after writing, got %s and %v, want %s", got, err, described)
	}
}

func (m members) without(name string) members {
	changed := maps.Clone(m)
	delete(changed, name)
	return changed
}

// The specification maps each entity to 0 where a file of one value for each is absent.
func TestAnAbsentMemberIsAllZeros(t *testing.T) {
	for _, name := range []string{
		targetsFile, exitRatesFile, valuationsFile, annotationFile("aps", "done", "states"),
		annotationFile("rewards", "z", "states"), annotationFile("rewards", "z", "branches"),
		annotationFile("rewards", "a", "choices"),
	} {
		_, want, _ := read(t, sample.with(name, string(make([]byte, len(sample[name])))).tar())
		absent := sample.without(name).tar()
		if _, got, err := read(t, absent); err != nil || got != want {
			t.Errorf("without %s: got %s and %v, want %s", name, got, err, want)
		}
		const closingMark = 1024
		if _, _, err := read(t, absent[:len(absent)-closingMark]); !strings.Contains(fmt.Sprint(err), "cut short") {
			t.Errorf("with %s cut off: got %v", name, err)
		}
	}
	rationals := sample.with(indexFile, strings.Replace(sample[indexFile], `"uint"}}}}`, `"rational"}}}}`, 1))
	_, got, err := read(t, rationals.without(annotationFile("rewards", "a", "choices")).tar())
	if !strings.Contains(got, "; a [0 0 0] [];") {
		t.Errorf("without rational rewards: got %s and %v", got, err)
	}
}

func TestARateThatWouldVanishIsNotWritten(t *testing.T) {
	c := &chain.Chain{Start: []int32{0, 2}, To: []int32{0, 0}, Rate: []float64{1e-200, 1e200}}
	err := Write(&job.Job{Context: t.Context()}, new(bytes.Buffer), Contents{Space: &mrm.Space{Chain: c}})
	if !strings.Contains(fmt.Sprint(err), "differ too much") {
		t.Errorf("got %v", err)
	}
}

func TestErrorsNameTheMemberAndTheCause(t *testing.T) {
	index := func(old, new string) []byte {
		return sample.with(indexFile, strings.Replace(sample[indexFile], old, new, 1)).tar()
	}
	for want, data := range map[string][]byte{
		"index.json: DTMC models":        index("stochastic", "discrete"),
		"index.json: CTMDP models":       index(`players": 0`, `players": 1`),
		"index.json: only version 1":     index(": 1", ": 2"),
		"index.json: this is not valid":  index("{", ""),
		"index.json: the field":          index(`states": 3`, `states": "3"`),
		"exit-rate.bin: it has 24 bytes": index(`states": 3`, `states": 2000000000`),
		"exit-rate.bin: entry 1 is NaN":  sample.with(exitRatesFile, encode(0, math.NaN(), 1)).tar(),
		"target.bin: entry 2 is 3":       sample.with(targetsFile, encode[uint64](1, 0, 3, 1)).tar(),
		"branches.bin: its entries must": sample.with(branchesFile, encode[uint64](0, 4, 3)).tar(),
		"state 0 has several choices":    sample.with(choicesFile, encode[uint64](0, 2, 2, 2)).tar(),
		"of state 1 add up to 0.5": sample.with(probabilitiesFile,
			encode[uint64](0, 1, 1, 4, 1, 4, 1, 1)).tar(),
		"z/states/values.bin: entry 1 is -": sample.with(annotationFile("rewards", "z",
			"states"), encode(0, -3.0, 0)).tar(),
		"counts 1 initial states": sample.without(initialFile).tar(),
		"cut short":               sample.tar()[:515],
	} {
		if _, _, err := read(t, data); !strings.HasPrefix(fmt.Sprint(err), "m.umb: ") ||
			!strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Whatever one member holds, or the whole file, it is read or is refused by name.
func FuzzUMB(f *testing.F) {
	f.Add("", string(sample.tar()))
	for name, content := range sample {
		f.Add(name, content)
	}
	f.Fuzz(func(t *testing.T, name, content string) {
		data := []byte(content)
		if name != "" {
			data = sample.with(name, content).tar()
		}
		contents, _, err := read(t, data)
		if err != nil && !strings.Contains(err.Error(), "m.umb") {
			t.Errorf("the error names no file: %v", err)
		}
		if err == nil && slices.ContainsFunc(contents.Space.Rate,
			func(x float64) bool { return !(x > 0) || math.IsInf(x, 1) }) {
			t.Errorf("got the rates %v", contents.Space.Rate)
		}
	})
}
