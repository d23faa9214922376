//go:build !race

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestALimitOnAddressesRefusesInsteadOfCrashing(t *testing.T) {
	model := filepath.Join(t.TempDir(), "long.sm")
	text := "ctmc module m x : [0..20000000]; [] x<20000000 -> (x'=x+1); endmodule"
	if err := os.WriteFile(model, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("sh", "-c", "ulimit -d 300000 && exec csrlcheck export $0 $0.tra", model)
	cmd.Env = append(os.Environ(), "GOMAXPROCS=2") // each thread's stack counts
	said, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(said), "--max-memory") {
		t.Errorf("status %d, and %.300s", cmd.ProcessState.ExitCode(), said)
	}
}
