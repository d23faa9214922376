// Command benchmark runs csrlcheck beside PRISM and MRMC, checks that the
// answers agree, and prints the tables of docs/benchmarks.md.
//
//	go run ./cmd/benchmark [-only PATTERN] [-limit TIME] [-baseline BINARY] FOLDER
//
// FOLDER holds the public models that docs/benchmarks.md lists. The peers, prism
// and mrmc, are found on PATH. The exit status is 1 if a row fails or misses its target.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/numerics/kernel"
)

func main() {
	only := flag.String("only", "", "run only the sections or rows that match this `pattern`")
	b := &bench{known: map[string]measurement{}}
	flag.DurationVar(&b.limit, "limit", 5*time.Minute, "stop the other side after this `time`, once a row has met its target")
	flag.StringVar(&b.baseline, "baseline", "", "also compare each row with this other csrlcheck `binary`")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run ./cmd/benchmark [FLAGS] FOLDER\nFOLDER holds the public models that docs/benchmarks.md lists.")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() != 1 {
		flag.Usage()
		os.Exit(2)
	}
	if err := b.run(flag.Arg(0), *only); err != nil {
		fmt.Fprintln(os.Stderr, "benchmark:", err)
		os.Exit(1)
	}
}

func (b *bench) run(path, only string) error {
	pattern, err := regexp.Compile("(?i)" + only)
	if err != nil {
		return err
	}
	folder, err := listFolder(path)
	if err != nil {
		return err
	}
	if b.baseline != "" {
		if b.baseline, err = filepath.Abs(b.baseline); err != nil {
			return err
		}
	}
	dir, err := os.MkdirTemp("", "csrlcheck-benchmark")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b.dir, b.binary = dir, filepath.Join(dir, "csrlcheck")
	if err := writeOwnModels(dir); err != nil {
		return err
	}
	if out, err := exec.Command("go", "build", "-o", b.binary, "github.com/csrlcheck/csrlcheck/cmd/csrlcheck").CombinedOutput(); err != nil {
		return fmt.Errorf("building csrlcheck, which needs a clone as the current folder: %v\n%s", err, out)
	}
	fmt.Printf("%s/%s, %d cores, %s, %s\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), kernel.Name(), runtime.Version())
	passed := true
	for _, s := range sections(folder) {
		passed = b.report(s, pattern) && passed
		if b.baseline != "" {
			passed = b.report(b.againstBaseline(s), pattern) && passed
		}
	}
	if pattern.MatchString("the cost model") {
		if err := b.reportCosts(folder); err != nil {
			fmt.Fprintln(os.Stderr, "benchmark:", err)
			passed = false
		}
	}
	// These come last because a child's peak memory starts from its parent's.
	if pattern.MatchString("kernels") {
		if err := reportKernels(folder); err != nil {
			return err
		}
	}
	if !passed {
		return errors.New("some rows failed or missed their targets")
	}
	return nil
}

// report prints one table, and returns whether all its targets were met.
func (b *bench) report(s section, pattern *regexp.Regexp) (passed bool) {
	passed = true
	shown, logs, over := 0, 0.0, ""
	for _, r := range s.rows {
		if !pattern.MatchString(s.title + " " + r.name) {
			continue
		}
		shown++
		if shown == 1 {
			fmt.Printf("\n### %s\n\n| Workload | Time | Memory | Against | Its time | Its memory | Ratio | Target |\n|---|--:|--:|---|--:|--:|--:|---|\n", s.title)
		}
		ours, peer, err := b.compare(r)
		if err != nil {
			fmt.Printf("| %s | | | %s | | | | FAILED |\n", r.name, r.against)
			fmt.Fprintln(os.Stderr, "benchmark:", err)
			passed, logs = false, math.NaN()
			continue
		}
		if peer.stopped {
			over = "over "
		}
		ratio, target, met := r.judge(ours, peer)
		fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", r.name, ours, r.against, peer, ratio, mark(target, met))
		passed, logs = passed && met, logs+math.Log(peer.seconds/ours.seconds)
	}
	if s.mean > 0 && shown == len(s.rows) {
		mean := math.Exp(logs / float64(shown))
		target := mark(fmt.Sprintf("%g× faster", s.mean), mean >= s.mean)
		fmt.Printf("| Geometric mean | | | | | | %s%s× faster | %s |\n", over, short(mean), target)
		passed = passed && mean >= s.mean
	}
	return passed
}

func mark(target string, met bool) string {
	if met {
		return target
	}
	return target + ": MISSED"
}

// short prints about three digits, without an exponent.
func short(x float64) string {
	switch {
	case x >= 100:
		return fmt.Sprintf("%.0f", x)
	case x >= 10:
		return fmt.Sprintf("%.1f", x)
	}
	return fmt.Sprintf("%.2f", x)
}
