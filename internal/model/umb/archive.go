package umb

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

const (
	maxIndex   = 16 << 20 // bytes in index.json
	maxMembers = 200_000
)

// An archive holds the members of a file.
type archive struct {
	job     *job.Job
	name    string
	members map[string][]byte
	// ended says that the tar file has its closing mark. Without that, an absent member may have been cut off.
	ended bool
	// held counts the bytes of the members, and of the model that is made of them.
	held float64
}

// hold refuses to go on if so many more bytes do not fit.
func (a *archive) hold(bytes float64) error {
	a.held += bytes
	return a.job.Reserve(a.held, "reading "+a.name, "use a smaller model")
}

func (a *archive) errorf(member, format string, args ...any) error {
	return fmt.Errorf("%s: %s: %s", a.name, member, fmt.Sprintf(format, args...))
}

// unpack reads all members, whose total size the job's memory limits.
func unpack(j *job.Job, stream *textio.Stream) (*archive, error) {
	// Arrays can be so regular that no ratio of sizes is suspect.
	const unlimited = 1 << 60 // fits an int64, with room for what the stream adds
	stream.Allowance = int64(min(j.Memory(), unlimited))
	a := &archive{job: j, name: stream.Name, members: map[string][]byte{}}
	source := &textio.CountingReader{Reader: stream}
	files := tar.NewReader(source)
	for {
		before := source.Count
		header, err := textio.NextFile(files)
		if err == io.EOF {
			const tarBlock = 512 // a member's padding is shorter, and the closing mark is blocks of zeros
			a.ended = source.Count-before >= tarBlock
			break
		}
		if err != nil {
			return nil, a.damaged(err)
		}
		_, twice := a.members[header.Name]
		switch {
		case twice:
			return nil, a.errorf(header.Name, "the archive holds it twice")
		case len(a.members) == maxMembers:
			return nil, a.errorf(header.Name, "the archive has more than the limit of %d members", maxMembers)
		case header.Name == indexFile && header.Size > maxIndex:
			return nil, a.errorf(indexFile, "it is longer than the limit of %d MiB", maxIndex>>20)
		}
		// The model that is made of the members is no larger than they are.
		if err := a.hold(2 * float64(header.Size)); err != nil {
			return nil, err
		}
		if a.members[header.Name], err = readMember(j, stream, files, int(header.Size)); err != nil {
			return nil, a.damaged(err)
		}
	}
	if _, err := io.CopyN(io.Discard, stream, maxIndex); err != nil && err != io.EOF { // a checksum comes last
		return nil, a.damaged(err)
	}
	return a, nil
}

// readMember takes memory only as the data arrives, so a false size costs nothing.
func readMember(j *job.Job, stream *textio.Stream, r io.Reader, size int) ([]byte, error) {
	const piece = 1 << 20
	data := []byte{}
	for len(data) < size {
		if len(data) == cap(data) {
			data = slices.Grow(data, min(size-len(data), max(piece, 3*len(data))))
		}
		end := min(len(data)+piece, cap(data), size)
		if _, err := io.ReadFull(r, data[len(data):end]); err != nil {
			return nil, err
		}
		data = data[:end]
		if err := j.Step("reading "+stream.Name, stream.Fraction()); err != nil {
			return nil, err
		}
	}
	return data, nil
}

func (a *archive) damaged(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || errors.Is(err, tar.ErrHeader) {
		return fmt.Errorf("%s: the tar file is damaged or cut short", a.name)
	}
	return textio.Plain(a.name, err)
}

// array hands over a member that has n values of so many bits. By the format's rules an absent one is all zeros.
func (a *archive) array(member string, n, bits int) ([]byte, error) {
	data, ok := a.members[member]
	size := (n*bits + 7) / 8
	if !ok {
		if !a.ended {
			return nil, a.errorf(member, "it is missing from the archive, which is cut short")
		}
		if err := a.hold(2 * float64(size)); err != nil {
			return nil, err
		}
		a.job.Logf("%s has no %s, which stands for zeros", a.name, member)
		return make([]byte, size), nil
	}
	delete(a.members, member)
	// A set of bits is padded to whole words.
	if len(data) != size && (bits != 1 || len(data) != (size+7)/8*8) {
		return nil, a.errorf(member, "it has %d bytes, but %s calls for %d values of %d bits",
			len(data), indexFile, n, bits)
	}
	return data, nil
}

func (a *archive) has(member string) bool {
	_, ok := a.members[member]
	return ok
}

func (a *archive) set(member string, n int) (chain.Set, error) {
	data, err := a.array(member, n, 1)
	if err != nil {
		return nil, err
	}
	return chain.SetOf(n, func(s int32) bool { return data[s/8]>>(s%8)&1 != 0 }), nil
}

// numbers reads n whole numbers, none above limit.
func (a *archive) numbers(member string, n, limit int) ([]int32, error) {
	data, err := a.array(member, n, 64)
	if err != nil {
		return nil, err
	}
	numbers := make([]int32, n)
	for i := range numbers {
		number := binary.LittleEndian.Uint64(data[8*i:])
		if number > uint64(limit) {
			return nil, a.errorf(member, "entry %d is %d, but can be at most %d", i, number, limit)
		}
		numbers[i] = int32(number)
	}
	return numbers, nil
}

// offsets reads where each of n owners starts among total things. Without the member, each has one.
func (a *archive) offsets(member string, n, total int) ([]int32, error) {
	if !a.has(member) && n == total {
		return chain.Identity(n + 1), nil
	}
	if !a.has(member) {
		return nil, a.errorf(member, "it is missing from the archive")
	}
	offsets, err := a.numbers(member, n+1, total)
	if err == nil && (offsets[0] != 0 || int(offsets[n]) != total || !slices.IsSorted(offsets)) {
		err = a.errorf(member, "its entries must rise from 0 to %d", total)
	}
	return offsets, err
}

// amounts reads n finite numbers that are not negative.
func (a *archive) amounts(member string, n int, t valueType) ([]float64, error) {
	decode := decoder(t)
	if decode == nil {
		return nil, a.errorf(member, "values of the type %.40q with %d bits are not supported", t.Type, t.bits())
	}
	absent := !a.has(member)
	data, err := a.array(member, n, t.bits())
	if err != nil {
		return nil, err
	}
	amounts, size := make([]float64, n), t.bits()/8
	if absent { // zero bytes are no rational
		return amounts, nil
	}
	for i := range amounts {
		x := decode(data[i*size:][:size])
		if !(x >= 0 && x <= math.MaxFloat64) {
			return nil, a.errorf(member, "entry %d is %g; it must be finite, and not negative or NaN", i, x)
		}
		amounts[i] = math.Abs(x)
	}
	return amounts, nil
}

// decoder returns the function that reads one number of a type, or nil.
func decoder(t valueType) func(data []byte) float64 {
	const maxRational = 1 << 14 // bits
	word := binary.LittleEndian.Uint64
	switch size := t.bits(); {
	case t.Type == "double" && size == 64:
		return func(data []byte) float64 { return math.Float64frombits(word(data)) }
	case t.Type == "int" && size == 64:
		return func(data []byte) float64 { return float64(int64(word(data))) }
	case t.Type == "uint" && size == 64:
		return func(data []byte) float64 { return float64(word(data)) }
	case t.Type == "rational" && size > 0 && size%128 == 0 && size <= maxRational:
		return rational
	}
	return nil
}

// rational reads a signed numerator and then an unsigned denominator. It gives
// NaN for a fraction that is negative, or that no float64 comes near.
func rational(data []byte) float64 {
	half := len(data) / 2
	reversed := bytes.Clone(data)
	slices.Reverse(reversed)
	numerator, denominator := new(big.Int).SetBytes(reversed[half:]), new(big.Int).SetBytes(reversed[:half])
	if denominator.Sign() == 0 || reversed[half] >= 0x80 {
		return math.NaN()
	}
	x, _ := new(big.Rat).SetFrac(numerator, denominator).Float64()
	if x == 0 && numerator.Sign() != 0 {
		return math.NaN()
	}
	return x
}
