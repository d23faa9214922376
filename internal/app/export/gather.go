package export

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// writerBytes is the memory of the compressor that a path calls for. That of gzip is too small to count.
func writerBytes(path string) float64 {
	const xzBytes = 48 << 20 // a dictionary of 8 MiB, and its hash chains
	if strings.EqualFold(filepath.Ext(path), ".xz") {
		return xzBytes
	}
	return 0
}

// afford refuses to go on if so many more bytes do not fit. The refusal names enough for the whole export.
func (x *model) afford(bytes float64) error {
	if x.held+bytes <= x.job.Memory() {
		return nil
	}
	remedy := "use a smaller model"
	if len(x.Model.Rewards) > 1 {
		remedy = "keep one reward structure with Settings.Reward"
	}
	return x.job.Reserve(x.held+bytes+x.ahead, "the export", remedy)
}

// hold is afford for memory that is kept to the end.
func (x *model) hold(bytes float64) error {
	err := x.afford(bytes)
	x.held += bytes
	return err
}

func rewardBytes(r chain.Rewards) float64 {
	return float64(8*len(r.Reward) + 8*len(r.Impulse) + 4*len(r.Random))
}

// modelBytes is the memory that the model takes already. One that was read from a list holds its labels and rewards.
func (x *model) modelBytes() float64 {
	bytes := float64(4*len(x.Start) + 12*len(x.To) + 8*len(x.Words) + len(x.Deadlock) + 2*len(x.Event))
	if x.Source == nil {
		bytes += float64(len(x.Labels) * x.Len())
		for _, r := range x.Model.Rewards {
			values, _ := r.Compute(x.job, x.Space) // an error matters only if the structure is exported
			bytes += rewardBytes(values)
		}
	}
	return bytes
}

// mergeBytes is the memory of the merged chain, with the origin of each of its transitions.
func (x *model) mergeBytes() float64 { return float64(4*len(x.Start) + 16*len(x.To)) }

// gather computes the labels, and all reward structures or only one. The writer will need so many bytes.
func gather(j *job.Job, m *mrm.Model, only string, writer float64) (*model, error) {
	space, err := m.Space(j)
	if err != nil {
		return nil, err
	}
	structures := m.Rewards
	if only != "" {
		kept, err := m.FindReward(only)
		if err != nil {
			return nil, err
		}
		structures = structures[kept : kept+1]
	}
	x := &model{Model: m, Space: space, job: j}
	largestStructure := 8 * float64(x.Len()+len(x.To))
	x.held, x.ahead = x.modelBytes(), x.mergeBytes()+float64(len(structures)+1)*largestStructure
	if err := x.hold(writer + float64(len(m.Labels)*x.Len())); err != nil {
		return nil, err
	}
	for _, l := range m.Labels {
		set, err := m.Where(j, space, l.Value)
		if err != nil {
			return nil, err
		}
		x.labels = append(x.labels, label{l.Name, set})
	}
	for _, r := range structures {
		x.ahead -= largestStructure
		if err := x.addReward(r, largestStructure); err != nil {
			return nil, err
		}
	}
	x.ahead -= x.mergeBytes()
	return x, nil
}

// addReward goes around the model's cache, which would keep the impulses that merge replaces.
func (x *model) addReward(r *mrm.Reward, largest float64) error {
	if r.Ambiguous != nil {
		return r.Ambiguous
	}
	computed := x.Source != nil
	if computed {
		if err := x.afford(largest); err != nil {
			return err
		}
	}
	values, err := r.Compute(x.job, x.Space)
	if computed {
		x.held += rewardBytes(values)
	}
	x.rewards = append(x.rewards, reward{r.Name, values})
	return err
}

// merge sorts each state's transitions by target and adds up parallel ones, as
// the other tools need. Their impulses must agree.
func (x *model) merge() error {
	if len(x.Events) > 0 {
		return fmt.Errorf("the format has no general delays, such as that of the event %s", x.Events[0].Name)
	}
	for _, r := range x.rewards {
		if slices.ContainsFunc(r.Random, func(distribution int32) bool { return distribution != 0 }) {
			return fmt.Errorf("the format has no random impulses, and the reward structure %q has some", r.name)
		}
	}
	if x.isMerged() {
		return nil
	}
	if err := x.hold(x.mergeBytes()); err != nil {
		return err
	}
	b := chain.NewBuilder(new(chain.Chain), x.Len(), len(x.To))
	kept, row := make([]int32, 0, len(x.To)), []int32{}
	for s := range int32(x.Len()) {
		b.State(0)
		row = row[:0]
		for e := x.Start[s]; e < x.Start[s+1]; e++ {
			row = append(row, e)
		}
		slices.SortStableFunc(row, func(a, b int32) int { return cmp.Compare(x.To[a], x.To[b]) })
		for i := 0; i < len(row); {
			first, rate := row[i], 0.0
			for ; i < len(row) && x.To[row[i]] == x.To[first]; i++ {
				rate += x.Rate[row[i]]
				if err := x.checkParallel(s, first, row[i]); err != nil {
					return err
				}
			}
			b.Transition(x.To[first], rate, chain.ImpulseKind{})
			kept = append(kept, first)
		}
	}
	merged := *x.Space
	merged.Chain, x.Space = b.Chain(), &merged
	return x.keepImpulses(kept)
}

// isMerged reports whether the targets of each state rise strictly.
func (x *model) isMerged() bool {
	for s := range x.Len() {
		for e := x.Start[s] + 1; e < x.Start[s+1]; e++ {
			if x.To[e-1] >= x.To[e] {
				return false
			}
		}
	}
	return true
}

// checkParallel refuses two parallel transitions of s whose impulses differ.
func (x *model) checkParallel(s, a, b int32) error {
	for _, r := range x.rewards {
		if r.ImpulseOf(a) != r.ImpulseOf(b) {
			return fmt.Errorf("the format has one impulse for each pair of states, "+
				"but parallel transitions from state %d to state %d have the impulses %g and %g; "+
				"merging them would change the distribution of the reward",
				int(s)+x.Origin, int(x.To[a])+x.Origin, r.ImpulseOf(a), r.ImpulseOf(b))
		}
	}
	return nil
}

// keepImpulses picks those of the merged transitions.
func (x *model) keepImpulses(kept []int32) error {
	reserve := x.afford // the copy replaces impulses that were computed
	if x.Source == nil {
		reserve = x.hold
	}
	for i, r := range x.rewards {
		if r.Impulse == nil {
			continue
		}
		if err := reserve(8 * float64(len(kept))); err != nil {
			return err
		}
		x.rewards[i].Impulse, x.rewards[i].Random = chain.Pick(r.Impulse, kept), nil
	}
	return nil
}
