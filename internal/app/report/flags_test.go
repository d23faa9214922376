package report

import "testing"

func TestSettingsBecomeFlags(t *testing.T) {
	got := InFlags("raise Settings.MaxMemory, set Options.Constants[N], or use Settings.Simulate on Settings.Other")
	if got != "raise --max-memory, set --const N=..., or use --engine simulation on Settings.Other" {
		t.Error(got)
	}
}
