package umb

import (
	"archive/tar"
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// Contents is what a file holds. Layout is nil if there are no variables.
type Contents struct {
	Space   *mrm.Space
	Layout  *mrm.Layout
	Labels  []Label
	Rewards []Reward
}

// A Label names a set of states.
type Label struct {
	Name string
	Set  chain.Set
}

// A Reward is a structure without random impulses. Its name may be empty.
type Reward struct {
	Name string
	chain.Rewards
}

// A member of the archive is written in so many pieces, each of one size.
type member struct {
	name         string
	pieces, size int
	fill         func(piece []byte, i int)
}

func words(name string, n int, word func(i int) uint64) member {
	return member{name, n, 8, func(piece []byte, i int) { binary.LittleEndian.PutUint64(piece, word(i)) }}
}

func doubles(name string, n int, value func(i int32) float64) member {
	return words(name, n, func(i int) uint64 { return math.Float64bits(value(int32(i))) })
}

func bitSet(name string, set chain.Set) member {
	return words(name, (len(set)+63)/64, func(i int) (word uint64) {
		for bit, in := range set[64*i : min(64*i+64, len(set))] {
			if in {
				word |= 1 << bit
			}
		}
		return word
	})
}

type writer struct {
	Contents
	index
	members []member
	ids     map[string]bool
}

// WriteBytesPerState is the memory that Write takes: an exit rate, a mark for being initial, and a place in an order.
const WriteBytesPerState = 8 + 1 + 4

// Write writes a tar file, which it leaves to the caller to compress.
func Write(j *job.Job, out io.Writer, contents Contents) error {
	w := &writer{Contents: contents, ids: map[string]bool{}}
	w.Version, w.File.Tool = 1, "csrlcheck"
	if err := w.transitions(); err != nil {
		return err
	}
	w.annotations()
	w.valuations()
	text, err := json.MarshalIndent(w.index, "", " ")
	if err != nil {
		return err
	}
	files := tar.NewWriter(out)
	first := member{indexFile, 1, len(text), func(piece []byte, _ int) { copy(piece, text) }}
	for _, m := range append([]member{first}, w.members...) {
		if err := m.write(j, files); err != nil {
			return err
		}
	}
	return files.Close()
}

func (m member) write(j *job.Job, files *tar.Writer) error {
	const betweenSteps = 1 << 16
	header := &tar.Header{Name: m.name, Mode: 0o644, Size: int64(m.pieces) * int64(m.size)}
	if err := files.WriteHeader(header); err != nil {
		return err
	}
	out, piece := bufio.NewWriter(files), make([]byte, m.size)
	for i := range m.pieces {
		if i%betweenSteps == 0 {
			if err := j.Step("writing "+m.name, float64(i)/float64(m.pieces)); err != nil {
				return err
			}
		}
		clear(piece)
		m.fill(piece, i)
		out.Write(piece)
	}
	return out.Flush()
}

func (w *writer) transitions() error {
	const leastNormal = 0x1p-1022 // below this, a probability loses digits
	s := w.Space
	n := s.Len()
	exits := make([]float64, n)
	for state := range exits {
		from, to := s.Row(int32(state))
		for _, rate := range s.Rate[from:to] {
			exits[state] += rate
		}
		for e := from; e < to; e++ {
			if !(s.Rate[e]/exits[state] >= leastNormal) {
				return fmt.Errorf("UMB keeps rates as shares of an exit rate, "+
					"and those of state %d differ too much for that", state)
			}
		}
	}
	initial := make(chain.Set, n)
	for _, state := range s.Initial {
		initial[state] = true
	}
	w.System = system{
		Time: "stochastic", States: n, InitialStates: len(s.Initial), Choices: n, Branches: len(s.To),
		ProbabilityType: &doubleType, ExitRateType: &doubleType,
	}
	source := 0 // of the branch being written, which come in order
	probability := func(e int32) float64 {
		for s.Start[source+1] <= e {
			source++
		}
		return s.Rate[e] / exits[source]
	}
	w.members = append(w.members,
		words(branchesFile, n+1, func(i int) uint64 { return uint64(s.Start[i]) }),
		doubles(probabilitiesFile, len(s.To), probability),
		doubles(exitRatesFile, n, func(state int32) float64 { return exits[state] }),
		words(targetsFile, len(s.To), func(e int) uint64 { return uint64(s.To[e]) }),
		bitSet(initialFile, initial),
	)
	return nil
}

// id returns a new name for a folder, in the few characters that the format allows.
func (w *writer) id(group, name string) string {
	const longest = 40 // which keeps paths within a plain tar header
	id := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, strings.ToLower(name))
	id = id[:min(len(id), longest)]
	for id == "" || w.ids[group+"/"+id] {
		id += "_" + strconv.Itoa(len(w.ids))
	}
	w.ids[group+"/"+id] = true
	return id
}

func (w *writer) annotations() {
	for _, label := range w.Labels {
		if label.Name == "init" {
			continue
		}
		a := annotation{id: w.id("aps", label.Name), Alias: label.Name, AppliesTo: []string{"states"}, Type: boolType}
		w.Annotations.Labels = append(w.Annotations.Labels, a)
		w.members = append(w.members, bitSet(annotationFile("aps", a.id, "states"), label.Set))
	}
	for i, r := range w.Rewards {
		a := annotation{Alias: r.Name, AppliesTo: []string{"states"}, Type: doubleType}
		if r.Name == "" {
			r.Name = strconv.Itoa(i + 1)
		}
		a.id = w.id("rewards", r.Name)
		w.members = append(w.members, doubles(annotationFile("rewards", a.id, "states"), w.Space.Len(), r.RewardOf))
		if r.HasImpulses() {
			a.AppliesTo = append(a.AppliesTo, "branches")
			name := annotationFile("rewards", a.id, "branches")
			w.members = append(w.members, doubles(name, len(w.Space.To), r.ImpulseOf))
		}
		w.Annotations.Rewards = append(w.Annotations.Rewards, a)
	}
}

func (w *writer) valuations() {
	if w.Layout == nil || len(w.Layout.Variables) == 0 {
		return
	}
	c, places, stride := describe(w.Layout)
	w.Valuations.States = &valuations{Unique: w.distinct(), Classes: []class{c}}
	values := make([]int, len(places))
	w.members = append(w.members, member{valuationsFile, w.Space.Len(), stride, func(record []byte, s int) {
		w.Layout.Unpack(values, w.Space.Words[s*w.Layout.Words:])
		for i, p := range places {
			p.put(record, values[i])
		}
	}})
}

// distinct reports whether no two states have the same values.
func (w *writer) distinct() bool {
	values := func(s int32) []uint64 { return w.Space.Words[int(s)*w.Layout.Words:][:w.Layout.Words] }
	states := chain.Identity(w.Space.Len())
	slices.SortFunc(states, func(a, b int32) int { return slices.Compare(values(a), values(b)) })
	same := func(a, b int32) bool { return slices.Equal(values(a), values(b)) }
	return len(slices.CompactFunc(states, same)) == w.Space.Len()
}
