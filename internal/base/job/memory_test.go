package job

import (
	"math"
	"testing"
)

// The variables are those that sbatch's manual lists.
func TestSlurmLimit(t *testing.T) {
	for want, environment := range map[float64]map[string]string{
		math.Inf(1): {"SLURM_MEM_PER_NODE": "0", "SLURM_CPUS_ON_NODE": "4"},
		500 << 20:   {"SLURM_MEM_PER_NODE": "500"},
		400 << 20:   {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4"},
	} {
		if got := slurmLimit(func(name string) string { return environment[name] }); got != want {
			t.Errorf("%v: got %v, want %v", environment, got, want)
		}
	}
}
