package main

import (
	"errors"
	"fmt"
)

// reportCosts sets the prediction by which auto chooses an engine beside the measured time.
func (b *bench) reportCosts(f folder) error {
	const (
		// A prediction may be off by this factor, apart from the time to build the model.
		factor, building = 3, 0.15
		runs             = 3
	)
	cluster, tandem := f.find("cluster.sm"), f.find("tandem.sm")
	fmt.Print("\n### The cost model\n\n| Workload | Engine | Predicted | Measured |\n|---|---|--:|--:|\n")
	passed := true
	for _, w := range []struct{ name, engine, model, formula, flags string }{
		{"tandem c=7", "bernstein", tandem, "P=?(F[10,10][0,80] true)", "--const c=7"},
		{"tandem c=31", "contour", tandem, "P=?(F[10,10][0,315] true)", "--const c=31"},
		{"service, a year's downtime", "rays", "service.sm", `P=?[F=8760,{"downtime"}<=2.5 true]`, ""},
		{"cluster N=16, a year's outage", "ticks", cluster, `P=?[F=8760,{"time_not_min"}>0.876 true]`, "--const N=16"},
		{"cluster N=16, a year's working share", "fourier", cluster, `P=?[F=8760,{"percent_op"}>=874850 true]`, "--const N=16"},
	} {
		run := proved(w.model, w.formula, w.flags+" -v --epsilon 1e-6 --engine "+w.engine)
		run.answer = `engine should take ` + number + ` s`
		m, err := b.measure(run, runs, unlimited)
		if err != nil {
			return err
		}
		met := m.answer <= factor*m.seconds && m.seconds <= factor*m.answer+building
		fmt.Printf("| %s | `%s` | %.2g s | %s |\n", w.name, w.engine, m.answer, mark(fmt.Sprintf("%.2g s", m.seconds), met))
		passed = passed && met
	}
	if !passed {
		return errors.New("a prediction was off by more than a factor of three")
	}
	return nil
}
