//go:build !linux

package job

import "math"

func systemLimit() float64 { return math.Inf(1) }
