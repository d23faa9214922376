package main

// againstBaseline turns a section into one that sets our side of each row against another csrlcheck.
func (b *bench) againstBaseline(s section) section {
	const (
		// Times vary from run to run, so a row passes at this share of the baseline's speed.
		leastSpeed = 0.9
		// The two may give estimates, which differ more than proofs do.
		tolerance = 1e-3
	)
	other := section{title: s.title + ", against the baseline", mean: s.baselineMean}
	for _, r := range s.rows {
		old := r.ours
		if r.baseline != nil {
			old = *r.baseline
		}
		if old.args == nil {
			continue
		}
		old.args = append([]string{b.baseline}, old.args[1:]...)
		other.rows = append(other.rows, row{
			name: r.name, against: "the baseline", prepare: r.prepare, ours: r.ours, peer: old,
			tolerance: tolerance, faster: leastSpeed, memory: r.baselineMemory, awaited: s.baselineMean,
		})
	}
	return other
}

// noBaseline marks a row that older releases cannot run in any reasonable time.
var noBaseline = new(command)
