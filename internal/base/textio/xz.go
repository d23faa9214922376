package textio

import (
	"bufio"
	"encoding/binary"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

const (
	// maxDictionary is the memory that xz data may ask for. Its strongest preset needs 64 MiB.
	maxDictionary = 256 << 20
	// The format starts each block at a multiple of blockAlignment, with a header of at most maxBlockHeader bytes.
	blockAlignment = 4
	maxBlockHeader = 1024
)

// A dictionaryGuard passes on xz data, up to a block that asks for a huge dictionary. The
// library would allocate that, and has no limit of its own. The guard need not follow the
// blocks and streams of a file, since it knows a block's header by its checksum.
type dictionaryGuard struct {
	stored *bufio.Reader
	// cleared counts the next bytes, at none of which such a header starts.
	cleared int
	// largest is the size of the largest dictionary so far.
	largest *int64
}

func newXZ(stored *bufio.Reader, largest *int64) (io.Reader, error) {
	return xz.NewReader(&dictionaryGuard{stored: stored, largest: largest})
}

func (g *dictionaryGuard) Read(p []byte) (int, error) {
	if g.cleared == 0 {
		if err := g.lookAhead(); err != nil {
			return 0, err
		}
	}
	n, err := g.stored.Read(p[:min(len(p), g.cleared)])
	g.cleared -= n
	return n, err
}

func (g *dictionaryGuard) lookAhead() error {
	window, err := g.stored.Peek(Ahead)
	if len(window) == 0 || err != nil && err != io.EOF {
		return err
	}
	starts := len(window)
	if err == nil {
		starts -= maxBlockHeader // a later header may end beyond the window
	}
	for at := 0; at < starts; at += blockAlignment {
		*g.largest = max(*g.largest, dictionarySize(window[at:]))
	}
	if *g.largest > maxDictionary {
		return job.Refuse("it needs more than the limit of %d MiB to unpack; unpack it first", maxDictionary>>20)
	}
	if float64(*g.largest) > new(job.Job).Memory() {
		return job.Refuse("it needs %s to unpack, more than the system allows; unpack it first",
			job.Bytes(float64(*g.largest)))
	}
	g.cleared = starts
	return nil
}

// dictionarySize returns what the block header at the start of data asks for, or 0 if there is none.
// The layout is that of The .xz File Format, sections 3.1 and 5.3.1. The library takes no filter but LZMA2.
func dictionarySize(data []byte) int64 {
	const (
		hasPackedSize, hasUnpackedSize = 0x40, 0x80
		lzma2                          = 0x21
	)
	checked := blockAlignment * int(data[0]) // the bytes before the checksum
	if checked == 0 || len(data) < checked+crc32.Size || data[1]&^(hasPackedSize|hasUnpackedSize) != 0 {
		return 0
	}
	flags, rest := data[1], data[2:checked]
	number := func() uint64 {
		value, length := binary.Uvarint(rest)
		rest = rest[max(length, 0):]
		return value
	}
	for _, size := range []byte{hasPackedSize, hasUnpackedSize} {
		if flags&size != 0 {
			number()
		}
	}
	filter, propertyBytes := number(), number()
	if filter != lzma2 || propertyBytes != 1 || len(rest) == 0 ||
		crc32.ChecksumIEEE(data[:checked]) != binary.LittleEndian.Uint32(data[checked:]) {
		return 0
	}
	const largestCode = 40 // 4 GiB
	code := min(rest[0], largestCode)
	return int64(2|code&1) << (code/2 + 11)
}
