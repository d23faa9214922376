//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func TestAFailedWriteIsRefused(t *testing.T) {
	for _, args := range [][]string{{"example:dpm", "true"}, {"example"}, {"info", "example:dpm"}, {"--help"}} {
		readOnly, err := os.Open(os.DevNull)
		if err != nil {
			t.Fatal(err)
		}
		defer readOnly.Close()
		var said strings.Builder
		cmd := exec.Command("csrlcheck", args...)
		cmd.Stdout, cmd.Stderr = readOnly, &said
		cmd.Run()
		if cmd.ProcessState.ExitCode() != 2 || strings.Count(said.String(), "cannot write to standard output") != 1 {
			t.Errorf("%v: status %d, and %q", args, cmd.ProcessState.ExitCode(), &said)
		}
	}
}

func TestTerminationKeepsTheResultsSoFar(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "csrlcheck", "example:dpm", "true", "P=?(F[0,2000][0,200] done)",
		"--engine", "simulation", "--epsilon", "1e-6", "--threads", "1")
	var said strings.Builder
	cmd.Stderr = &said
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	if first, _ := bufio.NewReader(out).ReadString('\n'); first != "true\n" {
		t.Errorf("the first line is %q", first)
	}
	cmd.Process.Signal(syscall.SIGTERM)
	cmd.Wait()
	if cmd.ProcessState.ExitCode() != 3 || !strings.Contains(said.String(), "terminated") {
		t.Errorf("status %d, and %q", cmd.ProcessState.ExitCode(), &said)
	}
}

func TestAClosedPipeEndsTheRunQuietly(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	reader.Close()
	defer writer.Close()
	var said strings.Builder
	cmd := exec.Command("csrlcheck", "example:dpm", "true")
	cmd.Stdout, cmd.Stderr = writer, &said
	cmd.Run()
	if cmd.ProcessState.ExitCode() != 2 || said.Len() > 0 {
		t.Errorf("%v, and %q", cmd.ProcessState, &said)
	}
}
