package sweep

import (
	"fmt"
	"slices"
	"testing"
)

func TestRangesAreDecimalAndIncludeTheirEnd(t *testing.T) {
	for text, want := range map[string][]float64{"0:0.1:0.3": {0, 0.1, 0.2, 0.3}, "2:4": {2, 3, 4}, "1,5:2:8": {1, 5, 7}} {
		if got, err := Numbers(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s gives %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"T=1:0:2", "T=0:1e-9:1", "T=1,T=2", "T=0,05", "T=NaN", "=1", "A=1:2000,B=1:2000"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}

func TestSharesMakeUpTheWhole(t *testing.T) {
	whole := []int{1, 2, 3, 4, 5, 6, 7}
	for count := 1; count < 12; count++ {
		var joined []int
		for i := range count {
			joined = append(joined, Share(whole, Shard{i + 1, count})...)
		}
		if !slices.Equal(joined, whole) {
			t.Errorf("%d shares give %v", count, joined)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("N=4,T=0:10:100,b=true")
	f.Add("x=1e308:1e308:1e308,y=-1:1")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); err == nil && (s.Len() < 1 || s.Len() > maxPoints) {
			t.Errorf("%q has %d points", text, s.Len())
		}
	})
}

func TestListsAndFactors(t *testing.T) {
	for text, want := range map[string]string{
		"t=1,2,5,b=true,false": "[{t [1 2 5]} {b [true false]}]",
		"x=1e-6:*10:1e-3":      "[{x [1e-06 1e-05 0.0001 0.001]}]",
		"x=1:*0.1:0.001,7:8":   "[{x [1 0.1 0.01 0.001 7 8]}]",
		"x=0.1:*3:3":           "[{x [0.1 0.3 0.9 2.7]}]",
	} {
		if s, err := Parse(text); fmt.Sprint(s) != want {
			t.Errorf("%s is %v, %v; want %s", text, s, err, want)
		}
	}
	for _, text := range []string{"x=0:*2:8", "x=1:*1:8", "x=8:*2:1", "x=1:*1.0000001:9", "1,x=2", "x=1,"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
