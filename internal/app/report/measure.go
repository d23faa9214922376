package report

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/interval"
)

// Measures writes the records of dist or moments as text, under a heading for
// each quantity and state.
func Measures(w io.Writer, records []Record, epsilon float64) error {
	out := bufio.NewWriter(w)
	for len(records) > 0 {
		first, end := records[0], 1
		belongs := func(r Record) bool { return r.Keys[0] == first.Keys[0] && slices.Equal(r.Constants, first.Constants) }
		for end < len(records) && belongs(records[end]) {
			end++
		}
		for i, x := range first.Results {
			fmt.Fprintf(out, "%s, from %s", first.Quantity(), Where(x, first.Origin))
			if len(first.Constants) > 0 {
				fmt.Fprintf(out, ", with %s", first.Constants)
			}
			fmt.Fprintln(out)
			var rows [][]string
			for _, r := range records[:end] {
				rows = append(rows,
					[]string{r.Caption(), Number(Interval(r.Results[i]), epsilon), "(" + Method(r.Results[i]) + ")"})
			}
			if end >= 2 && first.Keys.Find("order") != nil {
				mean := Interval(x)
				if deviation, ok := Deviation(mean, Interval(records[1].Results[i])); ok {
					rows = append(rows, []string{"standard deviation", Number(deviation, epsilon)})
					if mean.Lower > 0 {
						rows = append(rows,
							[]string{"coefficient of variation", Number(interval.Div(deviation, mean), epsilon)})
					}
				}
			}
			Columns(out, rows)
		}
		records = records[end:]
	}
	return out.Flush()
}

// Deviation returns the standard deviation from the first two moments, if they are finite.
func Deviation(mean, square interval.Interval) (interval.Interval, bool) {
	v := interval.Clamp(interval.Sub(square, interval.Mul(mean, mean)), 0, math.Inf(1))
	root := interval.Interval{Value: math.Sqrt(v.Value), Lower: math.Sqrt(v.Lower), Upper: math.Sqrt(v.Upper)}
	return interval.Stretch(root, interval.Unit), square.Upper < math.Inf(1)
}

func (r Record) letter() string {
	if r.Keys.Find("work") != nil {
		return "C"
	}
	return "Y"
}

// Quantity says what a measure is about.
func (r Record) Quantity() string {
	if work := r.Keys.Find("work"); work != nil {
		return "C = " + r.Noun + " for work " + sweep.Spell(work)
	}
	return "Y = " + r.Noun + " by time " + sweep.Spell(r.Keys.Find("time"))
}

// Caption says which number of a measure a record holds.
func (r Record) Caption() string {
	key := r.Keys[1]
	switch value := sweep.Spell(key.Value); {
	case key.Name == "at" && r.Keys.Find("tail") != nil:
		return fmt.Sprintf("Pr{%s > %s}", r.letter(), value)
	case key.Name == "at":
		return fmt.Sprintf("Pr{%s <= %s}", r.letter(), value)
	case key.Name == "atom":
		return fmt.Sprintf("Pr{%s = %s}", r.letter(), value)
	case key.Name == "quantile":
		return value + " quantile"
	case value == "1":
		return fmt.Sprintf("mean E[%s]", r.letter())
	default:
		return fmt.Sprintf("E[%s^%s]", r.letter(), value)
	}
}
