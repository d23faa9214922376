package job

import (
	"cmp"
	"math"
	"os"
	"strconv"
	"sync"

	"github.com/pbnjay/memory"
)

// usableShare leaves room for garbage, and for what no estimate counts.
const usableShare = 0.8

// Memory is the number of bytes that the job may use.
func (j *Job) Memory() float64 {
	if j.MaxMemory > 0 {
		return float64(j.MaxMemory)
	}
	return usableShare * machineMemory()
}

// machineMemory is the least of what the machine has, and what the system and a scheduler allow this process.
var machineMemory = sync.OnceValue(func() float64 {
	const ifUnknown = 8 << 30
	installed := float64(cmp.Or(memory.TotalMemory(), ifUnknown))
	return min(installed, systemLimit(), slurmLimit(os.Getenv))
})

// slurmLimit reads a job's allowance, which Slurm may enforce by polling, without a control group.
func slurmLimit(getenv func(string) string) float64 {
	number := func(name string) float64 {
		n, _ := strconv.ParseUint(getenv(name), 10, 40)
		return float64(n)
	}
	mebibytes := cmp.Or(number("SLURM_MEM_PER_NODE"), number("SLURM_MEM_PER_CPU")*number("SLURM_CPUS_ON_NODE"))
	return cmp.Or(mebibytes*(1<<20), math.Inf(1))
}
