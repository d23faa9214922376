package mrm

import (
	"sync"
	"sync/atomic"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
)

// A lazy value is built by the first goroutine that needs it. The others wait,
// but only until their own jobs end. If the builder fails, the next one tries.
type lazy[T any] struct {
	value atomic.Pointer[T]
	once  sync.Once
	turn  chan struct{} // holds a token while somebody builds
}

func (l *lazy[T]) get(j *job.Job, build func() (*T, error)) (*T, error) {
	if value := l.value.Load(); value != nil {
		return value, nil
	}
	l.once.Do(func() { l.turn = make(chan struct{}, 1) })
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-j.Context.Done():
		return nil, j.Context.Err()
	}
	if value := l.value.Load(); value != nil {
		return value, nil
	}
	value, err := build()
	if err != nil {
		return nil, err
	}
	l.value.Store(value)
	return value, nil
}
