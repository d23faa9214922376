package textio

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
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
	greedy := []byte(xzipped(content))
	greedy[16] = 40 // the size of the dictionary
	whole := gzipped(tarred(content))
	for want, data := range map[string]string{
		"xz data is damaged":    xzipped(content)[:30],
		"gzip data is damaged":  whole[:len(whole)-4],
		"tar file is cut short": tarred(content)[:515],
		"more than one file":    tarred(content, content),
		"limit of 256 MiB":      string(greedy),
		"limit of 200 times":    gzipped(strings.Repeat("\n", 1<<21)),
	} {
		if _, err := unpack(data); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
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
