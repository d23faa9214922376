package models_test

import (
	"math"
	"testing"

	"github.com/csrlcheck/csrlcheck/models"
)

func TestTheBuilderReportsMistakes(t *testing.T) {
	for name, mistake := range map[string]func(*models.Builder){
		"an unknown state":   func(b *models.Builder) { b.AddTransition(0, 2, 1, 0) },
		"a negative rate":    func(b *models.Builder) { b.AddTransition(0, 1, -1, 0) },
		"a NaN impulse":      func(b *models.Builder) { b.AddTransition(0, 1, 1, math.NaN()) },
		"an infinite reward": func(b *models.Builder) { b.SetRewardRate(0, math.Inf(1)) },
		"a stray label":      func(b *models.Builder) { b.AddLabel("a", -1) },
	} {
		b := models.NewBuilder(2)
		mistake(b)
		if _, err := b.Build(); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
