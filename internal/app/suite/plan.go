package suite

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/app/report"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
)

// plan lists the cases of a suite, so ordered that each model is built once.
func plan(s *session.Session, properties []property.Property, wants [][]expectation, runs []run) ([]Case, error) {
	points := make([][]sweep.Point, len(properties))
	for _, r := range runs {
		constants, err := r.constants.With(s.Constants)
		if err != nil {
			return nil, err
		}
		for i, chosen := range choice(properties, r.properties) {
			if chosen {
				points[i] = append(points[i], constants.Points()...)
			}
		}
	}
	var all []Case
	models := map[string]int{}
	for i, chosen := range choice(properties, s.Chosen) {
		if !chosen {
			continue
		}
		p := properties[i]
		for _, c := range cases(wants[i], points[i], s.Constants) {
			key := s.Own(c.Constants).String()
			if _, known := models[key]; !known {
				models[key] = len(models)
			}
			c.File, c.Line, c.Name, c.Formula = p.Pos.File, p.Pos.Line, p.Name, p.Text
			c.property, c.model = p, models[key]
			all = append(all, c)
		}
	}
	slices.SortStableFunc(all, func(a, b Case) int { return a.model - b.model })
	return all, nil
}

// choice marks the properties that some names stand for, or all if there are none.
func choice(properties []property.Property, names []string) []bool {
	chosen := slices.Repeat([]bool{len(names) == 0}, len(properties))
	for _, name := range names {
		for _, i := range property.Matching(properties, name) {
			chosen[i] = true
		}
	}
	return chosen
}

// cases pairs each point with the expectations that agree with it. One without
// constants serves where no other does. One that agrees with no point is checked
// at its own constants, unless the user has given others.
func cases(wants []expectation, points []sweep.Point, given sweep.Sweep) (list []Case) {
	if len(points) == 0 {
		return nil
	}
	type identity struct {
		line      int
		constants string
	}
	seen, used := map[identity]bool{}, map[int]bool{}
	add := func(want expectation, point sweep.Point) {
		point = point.With(want.constants)
		if id := (identity{want.line, point.String()}); !seen[id] {
			seen[id], used[want.line] = true, true
			list = append(list, Case{want: want, Record: report.Record{Constants: point}})
		}
	}
	for _, point := range points {
		var special, general []expectation
		for _, want := range wants {
			if len(want.constants) == 0 {
				general = append(general, want)
			} else if agree(want.constants, point) {
				special = append(special, want)
			}
		}
		switch {
		case special != nil && len(point) > 0:
			general = nil
		case special == nil && general == nil:
			general = []expectation{{}}
		}
		for _, want := range slices.Concat(special, general) {
			add(want, point)
		}
	}
	for _, want := range wants {
		for _, point := range given.Points() {
			if !used[want.line] && len(want.constants) > 0 && agree(want.constants, point) {
				add(want, points[0].With(point))
			}
		}
	}
	return list
}

// agree reports whether no constant has different values in two points.
func agree(a, b sweep.Point) bool {
	return !slices.ContainsFunc(a, func(own sweep.Binding) bool {
		other := b.Find(own.Name)
		return other != nil && other != own.Value
	})
}
