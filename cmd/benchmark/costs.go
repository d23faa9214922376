package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
)

// reportCosts sets the predictions by which auto chooses an engine beside the measured times.
func (b *bench) reportCosts(folder string) error {
	cluster, tandem := filepath.Join(folder, "cluster.sm"), filepath.Join(folder, "tandem.sm")
	fmt.Print("\n### The cost model\n\n| Workload | `bernstein` predicted | measured | `contour` predicted | measured | `auto` |\n|---|--:|--:|--:|--:|--:|\n")
	passed := true
	for _, w := range []struct{ name, model, formula, flags string }{
		{"multiprocessor, t = 10,000", "example:multiprocessor", "P=?(F[10000,10000][0,1100] true)", ""},
		{"tandem c=7", tandem, "P=?(F[10,10][0,80] true)", "--const c=7"},
		{"tandem c=15", tandem, "P=?(F[10,10][0,160] true)", "--const c=15"},
		{"cluster N=4", cluster, "P=?(F[10,10][0,999] true)", "--const N=4 --reward percent_op"},
		{"cluster N=32, time below the minimum", cluster, "P=?(F[10,10][0,0.1] true)", "--const N=32 --reward time_not_min --epsilon 1e-6"},
	} {
		var seconds []float64
		for _, c := range [][2]string{
			{"-v", `bernstein would take ` + number + ` s`}, {"--engine bernstein", ""}, {"-v", `and contour ` + number + ` s`}, {"--engine contour", ""}, {"", ""},
		} {
			run := proved(w.model, w.formula, w.flags+" "+c[0])
			run.answer = cmp.Or(c[1], `"seconds":`+number)
			m, err := b.measure(run, 3)
			if err != nil {
				return err
			}
			seconds = append(seconds, m.answer)
		}
		met := seconds[4] <= 2*min(seconds[1], seconds[3])+0.02
		fmt.Printf("| %s | %.2g s | %.2g s | %.2g s | %.2g s | %s |\n", w.name, seconds[0], seconds[1], seconds[2], seconds[3], mark(fmt.Sprintf("%.2g s", seconds[4]), met))
		passed = passed && met
	}
	if !passed {
		return errors.New("auto took more than twice as long as the quicker engine")
	}
	return nil
}
