package textio

import (
	"os"
	"sync"
)

// temporaries holds the names of the files that are being written.
var temporaries struct {
	sync.Mutex
	names []string
}

// createTemporary opens a file, and remembers it for Abandon if flags say that it is new.
func createTemporary(name string, flags int) (*os.File, error) {
	if flags&os.O_EXCL != 0 {
		temporaries.Lock()
		defer temporaries.Unlock()
		temporaries.names = append(temporaries.names, name)
	}
	return os.OpenFile(name, flags, 0o666)
}

// Abandon removes the files that WriteFiles has not finished, and blocks any
// that it would start. It is for a program that is about to exit.
func Abandon() {
	temporaries.Lock()
	for _, name := range temporaries.names {
		os.Remove(name)
	}
}
