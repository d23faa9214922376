package huge

import "golang.org/x/sys/unix"

// advise is only a hint, so its failure does not matter.
func advise(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
