package main

import "fmt"

// A stiffQuestion is a formula with its horizon and budget left open.
type stiffQuestion struct {
	name, model, constants string
	// ending is what follows the time and the reward's name. It has a %v for the budget, if there is a reward.
	ending       string
	time, budget float64
	reward       string
}

func (q stiffQuestion) flags(dashes string) string {
	if q.constants == "" {
		return ""
	}
	return dashes + "const " + q.constants
}

func (q stiffQuestion) text(scale float64) string {
	if q.reward == "" {
		return fmt.Sprintf("P=? [ F=%v %s ]", scale*q.time, q.ending)
	}
	return fmt.Sprintf("P=? [ F=%v,{%q}%s ]", scale*q.time, q.reward, fmt.Sprintf(q.ending, scale*q.budget))
}

func (q stiffQuestion) command(scale float64) command {
	return proved(q.model, q.text(scale), q.flags("--"))
}

const (
	atMost, atLeast, above = "<=%v true", ">=%v true", ">%v true"
	stiffMegabytes         = 300
)

// row sets the question against PRISM's mean, which is all that PRISM can find. Ours may take within times as long.
func (q stiffQuestion) row(within float64) row {
	mean := fmt.Sprintf(`R{"%s"}=? [ C<=%v ]`, q.reward, q.time)
	return row{
		name: q.name, against: "PRISM, the mean alone", ours: q.command(1), peer: prism(q.model, mean, q.flags("-")),
		within: within, megabytes: stiffMegabytes, baseline: noBaseline,
	}
}

var (
	serviceCost = stiffQuestion{"service, a year's cost", "service.sm", "", atMost, 8760, 7000, "cost"}
	threeSpeeds = stiffQuestion{"three-speeds, no reward", "three-speeds.sm", "", "a+b+c>=12", 30000, 0, ""}
)

func clusterShare(f folder) stiffQuestion {
	cluster := f.find("cluster.prism")
	return stiffQuestion{"cluster, a year's working share", cluster, "N=16", atLeast, 8760, 874850, "percent_op"}
}

func stiff(f folder) section {
	cluster, embedded := f.find("cluster.prism"), f.find("embedded.prism")
	// Older releases take seconds on these, and the target is against them alone.
	month := func(q stiffQuestion) row {
		r := q.row(0)
		r.baseline = nil
		return r
	}
	speeds := threeSpeeds.row(1)
	speeds.against, speeds.peer = "PRISM, which answers 0.162 for 0.226", prism(threeSpeeds.model, threeSpeeds.text(1), "")
	const month30 = 30 * 24 * 3600 // in the embedded model's seconds
	return section{title: "Stiff models", baselineMean: 30, rows: []row{
		stiffQuestion{"service, a year's downtime", "service.sm", "", atMost, 8760, 2.5, "downtime"}.row(0.5),
		serviceCost.row(1),
		stiffQuestion{"raid, ten years' cost", "raid.sm", "", "<=%v !lost", 87600, 30000, "cost"}.row(0.5),
		month(stiffQuestion{"cluster, a month's outage", cluster, "N=16", above, 720, 0.72, "time_not_min"}),
		month(stiffQuestion{"cluster, a month's repairs", cluster, "N=16", atMost, 720, 60, "num_repairs"}),
		month(stiffQuestion{"embedded, a month's downtime", embedded, "MAX_COUNT=8", atMost, month30, 1, "down"}),
		stiffQuestion{"cluster, a year's outage", cluster, "N=16", above, 8760, 0.876, "time_not_min"}.row(3),
		clusterShare(f).row(5),
		speeds,
	}}
}

func longerStiff(f folder) section {
	s := section{title: "Stiff models at ten times the horizon and budget"}
	for _, q := range []stiffQuestion{serviceCost, clusterShare(f), threeSpeeds} {
		s.rows = append(s.rows, row{
			name: q.name, against: "the plain horizon", ours: q.command(10), peer: q.command(1),
			within: 4, megabytes: stiffMegabytes, baseline: noBaseline,
		})
	}
	return s
}
