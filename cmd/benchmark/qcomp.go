package main

import "fmt"

// qcomp has the CTMC rows of QComp 2020 (Budde et al.) that exist in the PRISM language.
func qcomp(f folder) section {
	s := section{title: "QComp", baselineMean: 3}
	for _, q := range []struct {
		model, property, formula, constants string
		// linear says that PRISM solves a linear system, and large that older releases need over a gigabyte.
		linear, large bool
	}{
		{"cluster", "premium_steady", `S=? [ "premium" ]`, "N=128", true, false},
		{"cluster", "qos1", `P=? [ F<=2000 !"minimum" ]`, "N=128", false, false},
		{"cluster", "below_min", `R{"time_not_min"}=? [ C<=2000 ]`, "N=64", false, false},
		{"embedded", "actuators", `P=? [ !"down" U "fail_actuators" ]`, "MAX_COUNT=8", true, false},
		{"embedded", "up_time", `R{"up"}=? [ F "down" ]`, "MAX_COUNT=8", true, false},
		{"fms", "productivity", `R{"productivity"}=? [ S ]`, "n=8", true, true},
		{"kanban", "throughput", `R{"throughput"}=? [ S ]`, "t=5", true, true},
		{"majority", "change_state", `P=? [ F<=2100 ((EE > 40) & (CC < 20)) ]`, "", false, false},
		{"mapk_cascade", "activated_time", `R{"time"}=? [ F kpp=N ]`, "N=4", true, false},
		{"mapk_cascade", "reactions", `R{"reactions"}=? [ C<=30 ]`, "N=4", false, false},
		{"polling.18", "s1_before_s2", `P=? [ !(s=2 & a=1) U (s=1 & a=1) ]`, "", true, true},
		{"speed-ind", "change_state", `P=? [ F<=2100 ((S2 > 80) & (S3 < 20)) ]`, "", false, false},
	} {
		ours, theirs := "", ""
		if q.constants != "" {
			ours, theirs = "--const "+q.constants, "-const "+q.constants
		}
		if q.linear {
			theirs += " -gs -maxiters 1000000"
		}
		model := f.find(q.model + ".prism")
		r := row{
			name: fmt.Sprintf("%s, `%s`", q.model, q.property), against: "PRISM",
			ours: proved(model, q.formula, ours), peer: prism(model, q.formula, theirs),
			tolerance: 0.01, faster: 5, // PRISM's iterations stop without a bound
		}
		if q.large {
			r.baselineMemory = 0.5
		}
		s.rows = append(s.rows, r)
	}
	return s
}

// philosophers has the other six, which exist only in JANI.
func philosophers(f folder) section {
	s := section{title: "Dining philosophers"}
	for _, property := range []string{"MaxPrReachDeadlock", "MaxPrReachDeadlockTB", "MinExpTimeDeadlock"} {
		dining := func(model string) command {
			return proved(f.find(model), "--prop="+property, "--const TIME_BOUND=1")
		}
		s.rows = append(s.rows, row{
			name: fmt.Sprintf("20 philosophers, `%s`", property), against: "16 philosophers",
			ours: dining("philosophers.20.jani"), peer: dining("philosophers.16.jani"),
			within: 60, megabytes: 16000, baseline: noBaseline,
		})
	}
	return s
}
