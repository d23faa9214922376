package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A command is one process, with a pattern that finds its answer in its output.
type command struct {
	args          []string
	input, answer string
}

// A measurement is the wall time and peak memory of a whole process.
type measurement struct{ seconds, megabytes, answer float64 }

func (m measurement) String() string {
	if m.seconds < 1 {
		return fmt.Sprintf("%.0f ms | %.0f MB", 1000*m.seconds, m.megabytes)
	}
	return fmt.Sprintf("%s s | %.0f MB", short(m.seconds), m.megabytes)
}

// A bench runs commands in a scratch folder, each only once.
type bench struct {
	dir, binary string
	known       map[string]measurement
}

func (b *bench) compare(r row) (ours, peer measurement, err error) {
	if r.prepare.args != nil {
		if _, err = b.measure(r.prepare, 1); err != nil {
			return ours, peer, err
		}
	}
	const runs = 9
	if ours, err = b.measure(r.ours, runs); err != nil {
		return ours, peer, err
	}
	if peer, err = b.measure(r.peer, runs); err == nil && r.tolerance > 0 && !(math.Abs(ours.answer-peer.answer) <= r.tolerance*math.Abs(peer.answer)) {
		err = fmt.Errorf("%s: we answer %g, but %s answers %g", r.name, ours.answer, r.against, peer.answer)
	}
	return ours, peer, err
}

// measure returns the median of up to so many runs, stopping after four seconds.
func (b *bench) measure(c command, runs int) (measurement, error) {
	key := fmt.Sprint(c)
	if m, ok := b.known[key]; ok {
		return m, nil
	}
	var all []measurement
	for start := time.Now(); len(all) < runs && time.Since(start) < 4*time.Second; {
		m, err := b.once(c)
		if err != nil {
			return m, fmt.Errorf("%s: %w", strings.Join(c.args, " "), err)
		}
		all = append(all, m)
	}
	slices.SortFunc(all, func(a, b measurement) int { return cmp.Compare(a.seconds, b.seconds) })
	b.known[key] = all[len(all)/2]
	return b.known[key], nil
}

func (b *bench) once(c command) (measurement, error) {
	program := c.args[0]
	if program == "csrlcheck" {
		program = b.binary
	}
	var output bytes.Buffer
	cmd := exec.Command(program, c.args[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = b.dir, strings.NewReader(c.input), &output, &output
	start := time.Now()
	err := cmd.Run()
	m, tail := measurement{seconds: time.Since(start).Seconds()}, output.Bytes()[max(output.Len()-500, 0):]
	if err != nil {
		return m, fmt.Errorf("%w\n%s", err, tail)
	}
	if m.megabytes = peakBytes(cmd.ProcessState) / 1e6; c.answer == "" {
		return m, nil
	}
	match := regexp.MustCompile(c.answer).FindSubmatch(output.Bytes())
	if match == nil {
		return m, fmt.Errorf("nothing matches %s in\n%s", c.answer, tail)
	}
	m.answer, err = strconv.ParseFloat(string(match[1]), 64)
	return m, err
}
