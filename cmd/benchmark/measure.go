package main

import (
	"bytes"
	"cmp"
	"context"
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

// A measurement is the wall time and peak memory of a whole process, which may have been stopped at a limit.
type measurement struct {
	seconds, megabytes, answer float64
	stopped                    bool
}

func (m measurement) String() string {
	switch {
	case m.stopped:
		return fmt.Sprintf("over %.0f s | ", m.seconds)
	case m.seconds < 1:
		return fmt.Sprintf("%.0f ms | %.0f MB", 1000*m.seconds, m.megabytes)
	}
	return fmt.Sprintf("%s s | %.0f MB", short(m.seconds), m.megabytes)
}

// A bench runs commands in a scratch folder, each only once.
type bench struct {
	dir, binary string
	// baseline is another csrlcheck, to compare with in place of the peers.
	baseline string
	// limit is the time after which the other side is stopped, once the row has met its target.
	limit time.Duration
	known map[string]measurement
}

// unlimited is the time allowed to our own side.
const unlimited = time.Hour

func (b *bench) compare(r row) (ours, peer measurement, err error) {
	if r.prepare.args != nil {
		if _, err = b.measure(r.prepare, 1, unlimited); err != nil {
			return ours, peer, err
		}
	}
	const runs = 9
	if ours, err = b.measure(r.ours, runs, unlimited); err != nil {
		return ours, peer, err
	}
	const margin = 1.1
	limit := max(b.limit, time.Duration(margin*max(r.faster, r.awaited)*ours.seconds*float64(time.Second)))
	if r.faster == 0 || r.awaited > 0 && r.memory > 0 { // a peak of memory needs the whole run
		limit = unlimited
	}
	peer, err = b.measure(r.peer, runs, limit)
	agree := math.Abs(ours.answer-peer.answer) <= r.tolerance*math.Abs(peer.answer)
	if err == nil && r.tolerance > 0 && !peer.stopped && !agree {
		err = fmt.Errorf("%s: we answer %g, but %s answers %g", r.name, ours.answer, r.against, peer.answer)
	}
	return ours, peer, err
}

// measure returns the median of up to so many runs, stopping after two seconds.
func (b *bench) measure(c command, runs int, limit time.Duration) (measurement, error) {
	key := fmt.Sprint(c)
	if m, ok := b.known[key]; ok && (!m.stopped || m.seconds >= limit.Seconds()) {
		return m, nil
	}
	var all []measurement
	for start := time.Now(); len(all) < runs && time.Since(start) < 2*time.Second; {
		m, err := b.once(c, limit)
		if err != nil {
			return m, fmt.Errorf("%s: %w", strings.Join(c.args, " "), err)
		}
		all = append(all, m)
	}
	slices.SortFunc(all, func(a, b measurement) int { return cmp.Compare(a.seconds, b.seconds) })
	b.known[key] = all[len(all)/2]
	return b.known[key], nil
}

func (b *bench) once(c command, limit time.Duration) (measurement, error) {
	program := c.args[0]
	if program == "csrlcheck" {
		program = b.binary
	}
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	var output bytes.Buffer
	cmd := exec.CommandContext(ctx, program, c.args[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = b.dir, strings.NewReader(c.input), &output, &output
	stopWithChildren(cmd)
	start := time.Now()
	err := cmd.Run()
	m, tail := measurement{seconds: time.Since(start).Seconds()}, output.Bytes()[max(output.Len()-500, 0):]
	if ctx.Err() != nil {
		return measurement{seconds: limit.Seconds(), stopped: true}, nil
	} else if err != nil {
		return m, fmt.Errorf("%w\n%s", err, tail)
	}
	m.megabytes = peakBytes(cmd.ProcessState) / 1e6
	if c.answer == "" {
		return m, nil
	}
	match := regexp.MustCompile(c.answer).FindSubmatch(output.Bytes())
	if match == nil {
		return m, fmt.Errorf("nothing matches %s in\n%s", c.answer, tail)
	}
	m.answer, err = strconv.ParseFloat(string(match[1]), 64)
	return m, err
}
