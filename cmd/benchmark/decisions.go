package main

// decisions compares solve and sensitivity with one check of their query.
func decisions(cluster string) section {
	const query, requirement = `S=? [ "premium" ]`, `S>=0.999 [ "premium" ]`
	const realConstants = 3
	study := func(arguments ...string) command {
		args := append([]string{"csrlcheck", "--json", "--const", "N=16"}, arguments...)
		return command{args: args, answer: `"value":` + number}
	}
	one := proved(cluster, query, "--const N=16")
	return section{title: "Decisions", rows: []row{
		{
			name: "cluster N=16, `solve` over five decades of a rate", against: "one check",
			ours: study("solve", cluster, requirement, "--for", "ws_fail=1e-6:0.1"), peer: one, within: 20, baseline: noBaseline,
		},
		{
			name: "cluster N=16, `sensitivity` to three rates", against: "one check",
			ours: study("sensitivity", cluster, query), peer: one, within: 3 * realConstants, baseline: noBaseline,
		},
	}}
}
