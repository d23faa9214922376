package umb

import (
	"math"
	"math/bits"

	"github.com/csrlcheck/csrlcheck/internal/model/mrm"
)

// maxRecord limits the bits in the valuation of one state.
const maxRecord = 1 << 20

// A place is where a variable stands in a state's record.
type place struct {
	field
	first int
}

// get reads the variable, and reports whether it is an int of the size that expressions can hold.
func (p place) get(record []byte) (value int, ok bool) {
	const largest = 1 << 53
	var raw uint64
	size := p.Type.bits()
	for i := range size {
		bit := p.first + i
		raw |= uint64(record[bit/8]>>(bit%8)&1) << i
	}
	switch p.Type.Type {
	case "bool":
		return int(min(raw, 1)), true
	case "int":
		value = int(int64(raw) << (64 - size) >> (64 - size))
	default:
		value = int(min(raw, largest))
	}
	fits := func(n int) bool { return -largest < n && n < largest }
	return value + p.Offset, fits(value) && fits(p.Offset) && fits(value+p.Offset)
}

func (p place) put(record []byte, value int) {
	for i := range p.Type.Size {
		bit := p.first + i
		record[bit/8] |= byte(value>>i&1) << (bit % 8)
	}
}

// places returns the variables that formulas can use, and the bits in a record.
func (r *reader) places(c class) (places []place, size int, err error) {
	for _, f := range c.Fields {
		width := f.Padding
		if f.Type != nil {
			width = f.Type.bits()
		}
		if width < 0 || width > maxRecord-size {
			return nil, 0, r.errorf(indexFile, "a state's valuation must have from 0 to %d bits", maxRecord)
		}
		switch {
		case f.Type == nil:
		case f.Optional:
			r.job.Warnf("%s has optional variables, so formulas can use only its labels", r.name)
			return nil, 0, nil
		case width <= 64 && (f.Type.Type == "bool" || f.Type.Type == "int" || f.Type.Type == "uint"):
			places = append(places, place{f, size})
		default:
			r.job.Warnf("%s: formulas cannot use the variable %s, which is no bool or int of up to 64 bits",
				r.name, f.Name)
		}
		size += width
	}
	return places, size, nil
}

func (r *reader) valuations() error {
	described := r.Valuations.States
	if described == nil || len(described.Classes) == 0 {
		return nil
	}
	if len(described.Classes) > 1 {
		r.job.Warnf("%s has several classes of valuations, so formulas can use only its labels", r.name)
		return nil
	}
	places, size, err := r.places(described.Classes[0])
	if len(places) == 0 {
		return err
	}
	n, stride := r.System.States, (size+7)/8
	records, err := r.array(valuationsFile, n, 8*stride)
	if err != nil {
		return err
	}
	variables := make([]mrm.Variable, len(places))
	for i, p := range places {
		v := mrm.Variable{Name: p.Name, Bool: p.Type.Type == "bool", Low: math.MaxInt, High: math.MinInt}
		for s := range n {
			value, ok := p.get(records[s*stride:])
			if !ok {
				return r.errorf(valuationsFile, "the value of %s in state %d is out of range", p.Name, s)
			}
			v.Low, v.High = min(v.Low, value), max(v.High, value)
		}
		variables[i] = v
		if err := r.job.Step("reading "+r.name, -1); err != nil {
			return err
		}
	}
	layout, values := r.model.SetVariables(variables), make([]int, len(places))
	if err := r.hold(8 * float64(n*layout.Words)); err != nil {
		return err
	}
	r.space.Words = make([]uint64, n*layout.Words)
	for s := range n {
		for i, p := range places {
			values[i], _ = p.get(records[s*stride:])
		}
		layout.Pack(r.space.Words[s*layout.Words:][:layout.Words], values)
	}
	return nil
}

// describe gives each variable of a layout the bits that its range needs, and returns the bytes in a record.
func describe(layout *mrm.Layout) (c class, places []place, stride int) {
	size := 0
	for _, v := range layout.Variables {
		t := valueType{"uint", max(bits.Len(uint(v.High)), 1)}
		switch {
		case v.Bool:
			t = boolType
		case v.Low < 0:
			t = valueType{"int", 1 + bits.Len(uint(max(v.High, ^v.Low)))}
		}
		f := field{Name: v.Name, Type: &t}
		c.Fields, places = append(c.Fields, f), append(places, place{f, size})
		size += t.Size
	}
	if size%8 != 0 {
		c.Fields = append(c.Fields, field{Padding: 8 - size%8})
	}
	return c, places, (size + 7) / 8
}
