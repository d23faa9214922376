package main

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
	"github.com/csrlcheck/csrlcheck/internal/numerics/uniformize"
	"github.com/csrlcheck/csrlcheck/models/load"
)

// reportKernels compares the inner loops with what the machine can do.
func reportKernels(f folder) error {
	sparse, size, err := sparseRate(f.find("kanban.sm"))
	if err != nil {
		return err
	}
	bandwidth, block, peak := bandwidth(), blockRate(), peakRate()
	fmt.Printf("\n### Kernels\n\n| Kernel | Rate | The machine's limit | Fraction |\n|---|--:|--:|--:|\n")
	fmt.Printf("| Sparse matrix times vector: kanban t=5, %.0f MB a step | %.1f GB/s | %.1f GB/s | %.0f%% |\n", size/1e6, sparse/1e9, bandwidth/1e9, 100*sparse/bandwidth)
	fmt.Printf("| Sparse matrix times block: 24 rows of 5 entries, 96 columns | %.0f GFLOP/s | %.0f GFLOP/s | %.0f%% |\n", block/1e9, peak/1e9, 100*block/peak)
	return nil
}

// best returns the most work done in a second, over some tries.
func best(work float64, run func()) (rate float64) {
	for range 7 {
		start := time.Now()
		run()
		rate = max(rate, work/time.Since(start).Seconds())
	}
	return rate
}

// onAllCores is best, with each core doing the work.
func onAllCores(work float64, run func(core int)) float64 {
	return best(work*float64(runtime.NumCPU()), func() {
		var group sync.WaitGroup
		for core := range runtime.NumCPU() {
			group.Go(func() { run(core) })
		}
		group.Wait()
	})
}

// bandwidth is that of the triad a = b + 3c, on 1.5 GB.
func bandwidth() float64 {
	n := kernel.Padded(1 << 26 / runtime.NumCPU())
	data := make([]float64, 3*n*runtime.NumCPU())
	for i := range data {
		data[i] = 1
	}
	return onAllCores(24*float64(n), func(core int) {
		own := data[3*n*core:]
		kernel.Combine(own[:n], own, []int32{int32(n), int32(2 * n)}, []float64{1, 3})
	})
}

func peakRate() float64 {
	const rounds = 1 << 24
	return onAllCores(2*kernel.SpinWidth*rounds, func(int) { kernel.Spin(new([kernel.SpinWidth]float64), 1, rounds) })
}

// blockRate uses the shape of the lumped dpm model.
func blockRate() float64 {
	const rows, entries, columns, rounds = 24, 5, 96, 1 << 16
	return onAllCores(2*rows*entries*columns*rounds, func(int) {
		src, dst := make([]float64, rows*columns), make([]float64, rows*columns)
		offsets, weights := make([]int32, rows*entries), make([]float64, rows*entries)
		for e := range offsets {
			offsets[e], weights[e] = int32(7*e%rows*columns), 1.0/entries
		}
		for range rounds {
			for row := range rows {
				kernel.Combine(dst[row*columns:][:columns], src, offsets[row*entries:][:entries], weights[row*entries:])
			}
			src, dst = dst, src
		}
	})
}

func sparseRate(path string) (rate, bytes float64, err error) {
	j := &job.Job{Context: context.Background()}
	model, err := load.File(j.Context, path, load.Options{Constants: map[string]any{"t": 5}})
	if err != nil {
		return 0, 0, err
	}
	space, err := mrm.Open((*mrm.Handle)(model)).Space(j)
	if err != nil {
		return 0, 0, err
	}
	matrix := uniformize.StepMatrix(space.Chain, uniformize.Rate(space.Chain, 1))
	team := j.Team(matrix.Seconds())
	defer team.Close()
	walk := matrix.Walk(team, nil)
	return best(float64(matrix.Bytes()), walk.Step), float64(matrix.Bytes()), nil
}
