//go:build !unix

package main

import (
	"math"
	"os"
	"os/exec"
)

// peakBytes is not known here, so no memory target counts as met.
func peakBytes(*os.ProcessState) float64 { return math.NaN() }

func stopWithChildren(*exec.Cmd) {}
