package main

import (
	"fmt"
	"strings"
)

// A section is one table. Its rows must be mean times faster in geometric mean, if that is set.
type section struct {
	title string
	rows  []row
	mean  float64
	// baselineMean is the same for the rows that a baseline runs.
	baselineMean float64
}

// A row compares a command of ours with another command.
type row struct {
	name, against       string
	prepare, ours, peer command
	// tolerance is the relative difference allowed between the answers, or 0
	// if the commands answer different questions.
	tolerance float64
	// The targets. We must be so many times faster, or take at most within times
	// as long; and use at most so many megabytes, or memory times the peer's.
	faster, within, megabytes, memory float64
	// baseline is our side in a spelling that older releases take, if that differs.
	// One that has no arguments leaves the row out. baselineMemory is the target against it.
	baseline       *command
	baselineMemory float64
	// The other side is not stopped before it has taken so many times as long.
	awaited float64
}

func (r row) judge(ours, peer measurement) (ratio, target string, met bool) {
	ratio = short(ours.seconds/peer.seconds) + "× the time"
	if r.faster > 0 {
		ratio = short(peer.seconds/ours.seconds) + "× faster"
	}
	if peer.stopped {
		ratio = "over " + ratio
	}
	var targets []string
	met = true
	for _, t := range []struct {
		limit float64
		unit  string
		met   bool
	}{
		{r.faster, "× faster", peer.seconds >= r.faster*ours.seconds}, {r.within, "× the time", ours.seconds <= r.within*peer.seconds},
		{r.megabytes, " MB", ours.megabytes <= r.megabytes}, {r.memory, "× the memory", peer.stopped || ours.megabytes <= r.memory*peer.megabytes},
	} {
		if t.limit > 0 {
			targets, met = append(targets, fmt.Sprint(t.limit, t.unit)), met && t.met
		}
	}
	return ratio, strings.Join(targets, ", "), met
}

const number = `([-+.0-9eE]+)`

// check runs csrlcheck, whose first result must have the given kind of bound.
func check(bound, model, argument, flags string) command {
	args := append([]string{"csrlcheck", model, argument, "--json"}, strings.Fields(flags)...)
	return command{args: args, answer: `"value":` + number + `.*"bound":"` + bound}
}

func proved(model, formula, flags string) command { return check("proved", model, formula, flags) }

func export(model, to, flags string) command {
	return command{args: append([]string{"csrlcheck", "export", model, to}, strings.Fields(flags)...)}
}

func prism(model, formula, flags string) command {
	return command{args: append([]string{"prism", model, "-sparse", "-pf", formula}, strings.Fields(flags)...), answer: `Result: ` + number}
}

func mrmc(method, setting, bounds string) command {
	return command{
		args:   strings.Fields("mrmc cmrm dpm.tra dpm.lab dpm.rew dpm.rewi"),
		input:  fmt.Sprintf("set method_until_rewards %s\nset %s\nset print off\nP{>0.5}[ tt U%s done ]\n$RESULT[1]\nquit\n", method, setting, bounds),
		answer: `\$RESULT\[1\] = ` + number,
	}
}

func sections(f folder) []section {
	cluster, kanban, poll, tandem := f.find("cluster.sm"), f.find("kanban.sm"), f.find("poll15.sm"), f.find("tandem.sm")
	const (
		headline = "P=?(tt U[0,2000][0,200] done)"
		windows  = "P=?(F[500,2000][100,200] done)"
		queued   = "P=?(F[10,10][0,315] true)"
		operable = "P=?(F[10,10][0,999] true)"
		repairs  = `R{"num_repairs"}=? [ C<=100 ]`
	)
	dpm, grid := export("example:dpm", "dpm.tra", "--format mrmc --reward energy"), mrmc("discretization_tijms_veldman", "d 8", "[0,2000][0,200]")
	versus := func(name, model, formula, constants, flags string) row {
		ours := ""
		if constants != "" {
			ours, flags = "--const "+constants, flags+" -const "+constants
		}
		return row{name: name + ", `" + formula + "`", against: "PRISM",
			ours:      proved(model, formula, ours),
			peer:      prism(model, formula, flags),
			tolerance: 2e-4, faster: 1, memory: 2}
	}
	moments := func(flags string) command { return proved("moments", "example:birth-death", "--time 60 "+flags) }
	repair := func(flags string) command { return proved("dist", "example:repair", flags) }

	return []section{
		everyday(), longRuns(), stiff(f), longerStiff(f), qcomp(f), philosophers(f),
		{title: "Reward bounds", rows: []row{
			{name: "dpm, `U[0,2000][0,200]`, all states", against: "MRMC, d = 8", prepare: dpm,
				ours:      proved("dpm.tra", headline, "--all-states"),
				peer:      grid,
				tolerance: 3e-3, faster: 500, megabytes: 100},
			{name: "The same by `discretization`, d = 8", against: "MRMC, d = 8", prepare: dpm,
				ours:      check("estimated", "dpm.tra", headline, "--all-states --step 8"),
				peer:      grid,
				tolerance: 1e-2, faster: 200},
			{name: "dpm, `U[0,50][0,20]` by `paths`, all states", against: "MRMC, w = 1e-8", prepare: dpm,
				ours: proved("dpm.tra", "P=?(tt U[0,50][0,20] done)", "--all-states --engine paths"),
				peer: mrmc("uniformization_qureshi_sanders", "w 1e-8", "[0,50][0,20]"), tolerance: 3e-3, faster: 5},
			{name: "tandem c=31, `F[10,10][0,315]` by `contour`", against: "our `bernstein`",
				ours:      proved(tandem, queued, "--const c=31 --engine contour"),
				peer:      proved(tandem, queued, "--const c=31 --engine bernstein"),
				tolerance: 1e-5, faster: 30},
			{name: "cluster N=64, `F[10,10][0,999]`", against: "PRISM, the mean alone",
				ours:   proved(cluster, operable, "--const N=64 --reward percent_op"),
				peer:   prism(cluster, `R{"percent_op"}=? [ C<=10 ]`, "-const N=64"),
				within: 30},
			{name: "dpm, `F[500,2000][100,200]` to 1e-4", against: "our `simulation`",
				ours:      check("", "example:dpm", windows, "--epsilon 1e-4"),
				peer:      check("statistical", "example:dpm", windows, "--epsilon 1e-4 --engine simulation"),
				tolerance: 6e-4, faster: 10},
		}},
		{title: "Time bounds and steady state", mean: 4, rows: []row{
			versus("cluster N=64", cluster, `P=? [ F<=100 !"minimum" ]`, "N=64", ""),
			versus("cluster N=128", cluster, repairs, "N=128", "-nossdetect"),
			versus("tandem c=255", tandem, "R=? [ I=10 ]", "c=255", ""),
			versus("poll15", poll, `R{"waiting"}=? [ C<=10 ]`, "", ""),
			versus("cluster N=128", cluster, `S=? [ "premium" ]`, "N=128", "-gs"),
			versus("kanban t=4", kanban, `R{"throughput"}=? [ S ]`, "t=4", "-gs"),
		}},
		{title: "Construction", rows: []row{
			{name: "Build kanban t=5", against: "PRISM `-explicit`",
				ours:      command{args: []string{"csrlcheck", kanban, "filter(count, true)", "--const", "t=5", "--json"}, answer: `"value":` + number},
				peer:      command{args: []string{"prism", kanban, "-explicit", "-javamaxmem", "12g", "-const", "t=5", "-pf", "filter(count, true)"}, answer: `Result: ` + number},
				tolerance: 1e-12, faster: 10, megabytes: 1000},
			{name: "Read it from a `.tra` file", against: "`wc -w`",
				prepare: export(kanban, "kanban.tra", "--const t=5 --reward 1"),
				ours:    command{args: []string{"csrlcheck", "kanban.tra", "true"}},
				peer:    command{args: []string{"wc", "-w", "kanban.tra"}},
				within:  3},
		}},
		{title: "Measures", rows: []row{
			{name: "repair, a curve of 200 points", against: "its last point",
				ours:   repair("--time 720 --at 40:40:8000"),
				peer:   repair("--time 720 --at 8000"),
				within: 3},
			{name: "birth-death, four moments", against: "the mean alone",
				ours:      moments("--order 4"),
				peer:      moments("--order 1"),
				tolerance: 2e-6,
				within:    6},
			{name: "birth-death, two moments on a million states", against: "100,000 states",
				ours:      moments("--order 2 --const size=1000000"),
				peer:      moments("--order 2"),
				tolerance: 2e-6, memory: 10},
			{name: "M/D/1/200, mean reward by time 100, to 1e-4", against: "our `simulation`",
				ours:      check("estimated", "example:md122", "R=?[C<=100]", "--const places=200 --epsilon 1e-4"),
				peer:      check("statistical", "example:md122", "R=?[C<=100]", "--const places=200 --epsilon 1e-4 --engine simulation"),
				tolerance: 2e-4, faster: 10},
		}},
		decisions(cluster),
		// The limits on time are what the operation counts predict, and half as much again.
		{title: "Ten times the states", rows: []row{
			{name: "Transient: cluster N=128, `C<=100`", against: "N=40",
				ours:   proved(cluster, repairs, "--const N=128 --no-lump"),
				peer:   proved(cluster, repairs, "--const N=40 --no-lump"),
				within: 15, memory: 10},
			{name: "`contour`: cluster N=64, `F[10,10][0,999]`", against: "N=20",
				ours:   proved(cluster, operable, "--const N=64 --reward percent_op --engine contour"),
				peer:   proved(cluster, operable, "--const N=20 --reward percent_op --engine contour"),
				within: 15, memory: 10},
			{name: "`bernstein`: dpm size=17, not lumped", against: "size=5",
				ours:   proved("example:dpm", headline, "--const size=17 --no-lump --engine bernstein"),
				peer:   proved("example:dpm", headline, "--no-lump --engine bernstein"),
				within: 15, memory: 10},
		}},
		{title: "Ten times the horizon", rows: []row{
			{name: "Transient: tandem c=255, `C<=100`", against: "`C<=10`",
				ours:   proved(tandem, "R=?[C<=100]", "--const c=255"),
				peer:   proved(tandem, "R=?[C<=10]", "--const c=255"),
				within: 15, memory: 1.5},
			{name: "`contour`: tandem c=31, `F[100,100][0,3150]`", against: "`F[10,10][0,315]`",
				ours:   proved(tandem, "P=?(F[100,100][0,3150] true)", "--const c=31 --engine contour"),
				peer:   proved(tandem, queued, "--const c=31 --engine contour"),
				within: 48, memory: 1.5},
			{name: "`bernstein`: multiprocessor, uptime by 10,000", against: "by 1,000",
				ours:   proved("example:multiprocessor", "P=?(F[10000,10000][0,1100] true)", "--engine bernstein"),
				peer:   proved("example:multiprocessor", "P=?(F[1000,1000][0,110] true)", "--engine bernstein"),
				within: 150, memory: 10},
		}},
	}
}
