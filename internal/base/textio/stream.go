package textio

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

const (
	// Packed data may expand to MaxText plus maxExpansion times its own size.
	maxExpansion = 200
	// Ahead is how far a Stream can peek.
	Ahead = 1 << 16
)

// A Stream is the content of a file or a pipe, unpacked if it is gzip or xz data.
type Stream struct {
	*bufio.Reader
	Name string
	// Size is the length of the file as it is stored, or 0 if that is unknown.
	Size int64
	// Allowance is the size to which packed data may expand, however small it is.
	Allowance int64

	stored *CountingReader
	closer io.Closer
	// dictionary is the size of the largest one in xz data, and unpacked how much data has come out.
	dictionary, unpacked int64
}

// A CountingReader counts the bytes that have been read.
type CountingReader struct {
	io.Reader
	Count int64
}

func (c *CountingReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.Count += int64(n)
	return n, err
}

// Plain rewords an error from the file system as "path: cause".
func Plain(path string, err error) error {
	var failed *fs.PathError
	if errors.As(err, &failed) {
		err = failed.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// OpenStream opens a file. The caller closes it.
func OpenStream(path string) (*Stream, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, Plain(path, err)
	}
	s := NewStream(path, file)
	s.closer = file
	if info, err := file.Stat(); err == nil {
		s.Size = info.Size()
	}
	return s, nil
}

// NewStream reads from r. The name is used in errors, which come from reading.
func NewStream(name string, r io.Reader) *Stream {
	s := &Stream{Name: name, Allowance: MaxText, stored: &CountingReader{Reader: r}}
	stored := bufio.NewReaderSize(s.stored, Ahead)
	s.Reader = stored
	var unpacker *inflater
	switch first := head(stored); {
	case bytes.HasPrefix(first, []byte("\x1f\x8b")):
		unpacker = &inflater{stream: s, format: "gzip"}
		unpacker.Reader, unpacker.err = gzip.NewReader(stored)
	case bytes.HasPrefix(first, []byte("\xfd7")):
		unpacker = &inflater{stream: s, format: "xz"}
		unpacker.Reader, unpacker.err = newXZ(stored, &s.dictionary)
	default:
		return s
	}
	s.Reader = bufio.NewReaderSize(unpacker, Ahead)
	return s
}

// head returns the first bytes without waiting for more than two, so that a
// pipe that is fed line by line does not block.
func head(r *bufio.Reader) []byte {
	r.Peek(2)
	first, _ := r.Peek(min(r.Buffered(), 4))
	return first
}

// An inflater explains the errors of packed data, and stops any that grows out of all proportion.
type inflater struct {
	io.Reader
	stream *Stream
	format string
	err    error
}

func (f *inflater) Read(p []byte) (n int, err error) {
	if f.stream.unpacked > f.stream.Allowance+maxExpansion*f.stream.stored.Count {
		return 0, fmt.Errorf("the %s data expands to more than the limit of %d times its size; unpack it first",
			f.format, maxExpansion)
	}
	if f.err == nil {
		n, err = f.Reader.Read(p)
		f.stream.unpacked += int64(n)
		if err == nil || err == io.EOF {
			return n, err
		}
		f.err = err
	}
	if errors.As(f.err, new(*job.LimitError)) {
		return n, f.err
	}
	return n, fmt.Errorf("the %s data is damaged or cut short (%v)", f.format, f.err)
}

// Close closes the file.
func (s *Stream) Close() {
	if s.closer != nil {
		s.closer.Close()
	}
}

// Fraction is how much of the file has been read, or -1.
func (s *Stream) Fraction() float64 {
	if s.Size == 0 {
		return -1
	}
	return float64(s.stored.Count) / float64(s.Size)
}

// Memory is the number of bytes that unpacking has filled.
func (s *Stream) Memory() float64 { return float64(min(s.dictionary, s.unpacked)) }

// Members returns the names in the part of a tar file that Peek can reach, or nil if this is none.
func (s *Stream) Members() (names []string) {
	const block, magic = 512, 257
	first, _ := s.Peek(block)
	if len(first) < block || string(first[magic:magic+5]) != "ustar" || bytes.IndexByte(first[:magic], 0) < 0 {
		return nil
	}
	first, _ = s.Peek(Ahead)
	names = []string{}
	archive := tar.NewReader(bytes.NewReader(first))
	for {
		header, err := NextFile(archive)
		if err != nil {
			return names
		}
		names = append(names, header.Name)
	}
}

// NextFile moves to the next ordinary file of an archive, and cleans its name.
// It passes over the hidden files that macOS adds.
func NextFile(archive *tar.Reader) (*tar.Header, error) {
	for {
		header, err := archive.Next()
		if err != nil {
			return nil, err
		}
		header.Name = path.Clean(header.Name)
		if header.Typeflag == tar.TypeReg && !strings.HasPrefix(path.Base(header.Name), "._") {
			return header, nil
		}
	}
}

// Unwrap replaces a tar file by the one file that it holds. Anything else stays as it is.
func (s *Stream) Unwrap() {
	if s.Members() != nil {
		s.Reader = bufio.NewReaderSize(&onlyFile{archive: tar.NewReader(s.Reader), packed: s.Reader}, Ahead)
	}
}

// An onlyFile reads the file in an archive, and fails at its end if there is another.
type onlyFile struct {
	archive *tar.Reader
	packed  io.Reader
	opened  bool
	err     error
}

func (f *onlyFile) Read(p []byte) (n int, err error) {
	if !f.opened {
		f.opened = true
		_, f.err = NextFile(f.archive)
	}
	if f.err == nil {
		n, f.err = f.archive.Read(p)
		if f.err == io.EOF {
			f.err = f.finish()
		}
	}
	if errors.Is(f.err, io.ErrUnexpectedEOF) {
		f.err = errors.New("the tar file is cut short")
	}
	return n, f.err
}

func (f *onlyFile) finish() error {
	_, err := NextFile(f.archive)
	if err == nil {
		return errors.New("the tar file holds more than one file; unpack it first")
	}
	if _, damage := io.Copy(io.Discard, f.packed); damage != nil { // a checksum comes last
		return damage
	}
	return err
}
