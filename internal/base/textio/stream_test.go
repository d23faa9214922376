package textio

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"
)

func tarred(texts ...string) string {
	var data bytes.Buffer
	w := tar.NewWriter(&data)
	for i, text := range texts {
		w.WriteHeader(&tar.Header{Name: fmt.Sprint(i), Size: int64(len(text))})
		io.WriteString(w, text)
	}
	w.Close()
	return data.String()
}

func gzipped(text string) string {
	var data bytes.Buffer
	w := gzip.NewWriter(&data)
	io.WriteString(w, text)
	w.Close()
	return data.String()
}

func xzipped(text string) string {
	var data bytes.Buffer
	w, _ := xz.WriterConfig{DictCap: 1 << 12}.NewWriter(&data)
	io.WriteString(w, text)
	w.Close()
	return data.String()
}

func unpack(data string) (string, error) {
	s := NewStream("f", strings.NewReader(data))
	s.Allowance = 1 << 16
	s.Unwrap()
	return s.Lines().Rest()
}

const content = "@type: CTMC\n"

var packings = []string{content, gzipped(content), xzipped(content), tarred(content), gzipped(tarred(content)),
	xzipped(tarred(content))}

func TestPackedTextIsUnpacked(t *testing.T) {
	for i, data := range packings {
		if got, err := unpack(data); got != content || err != nil {
			t.Errorf("packing %d: got %q and %v", i, got, err)
		}
	}
}

func TestDamagedPackingIsRefused(t *testing.T) {
	whole := gzipped(tarred(content))
	for want, data := range map[string]string{
		"xz data is damaged":    xzipped(content)[:30],
		"gzip data is damaged":  whole[:len(whole)-4],
		"tar file is cut short": tarred(content)[:515],
		"more than one file":    tarred(content, content),
		"limit of 200 times":    gzipped(strings.Repeat("\n", 1<<21)),
	} {
		if _, err := unpack(data); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// xzStart is a stream's header, and that of a block which states the given sizes and a dictionary of 4 GiB.
func xzStart(flags byte, sizes string) string {
	header := slices.Concat([]byte{0, flags}, []byte(sizes), []byte{0x21, 1, 40})
	header = append(header, make([]byte, -len(header)&3)...)
	header[0] = byte(len(header) / 4)
	return xzipped("")[:12] + string(binary.LittleEndian.AppendUint32(header, crc32.ChecksumIEEE(header)))
}

func TestTheDictionaryOfEveryBlockIsLimited(t *testing.T) {
	for block, data := range map[string]string{
		"without sizes":            xzStart(0, ""),
		"with its packed size":     xzStart(0x40, "\x90\x03"),
		"with its unpacked size":   xzStart(0x80, "\x0c"),
		"with sizes like a filter": xzStart(0xc0, "\x21\x01"),
		"in a later stream":        xzipped(content) + xzStart(0, ""),
		"across two windows":       xzipped(content) + string(make([]byte, Ahead-len(xzipped(content))-16)) + xzStart(0, ""),
	} {
		if _, err := unpack(data); !strings.Contains(fmt.Sprint(err), "limit of 256 MiB") {
			t.Errorf("a block %s: got %v", block, err)
		}
	}
}

func FuzzPackings(f *testing.F) {
	for _, data := range packings {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data string) {
		if _, err := unpack(data); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
