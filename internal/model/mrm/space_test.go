package mrm

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/internal/model/chain"
)

// A scripted source explores by calling a function.
type scripted struct {
	Source
	explore func(j *job.Job) (*Space, error)
}

func (s scripted) Explore(j *job.Job, _ int) (*Space, error) { return s.explore(j) }

func TestADeadlineHoldsWhileAnotherGoroutineBuilds(t *testing.T) {
	started, finish, built := make(chan bool), make(chan bool), make(chan *Space)
	m := &Model{Source: scripted{explore: func(*job.Job) (*Space, error) {
		close(started) // a second build would panic here
		<-finish
		return &Space{Chain: &chain.Chain{Start: []int32{0, 0}}}, nil
	}}}
	go func() {
		space, _ := m.Space(&job.Job{Context: t.Context()})
		built <- space
	}()
	<-started
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if _, err := m.Space(&job.Job{Context: ctx}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want the deadline's error", err)
	}
	if space, _ := m.SpaceWithin(nil, 0); space != nil {
		t.Error("there is a space before the build has ended")
	}
	close(finish)
	first := <-built
	if again, err := m.Space(&job.Job{Context: t.Context()}); first == nil || again != first {
		t.Errorf("got %p and %v, want the space that was built", again, err)
	}
}

func TestARefusalIsRememberedUntilThereIsMoreMemory(t *testing.T) {
	tries := 0
	m := &Model{Source: scripted{explore: func(j *job.Job) (*Space, error) {
		tries++
		return nil, &TooLarge{Memory: j.Memory()}
	}}}
	for _, c := range []struct {
		memory int64
		tries  int
	}{{100, 1}, {100, 1}, {50, 1}, {200, 2}} {
		_, err := m.Space(&job.Job{Context: t.Context(), MaxMemory: c.memory})
		var limit *job.LimitError
		if !errors.As(err, &limit) || tries != c.tries {
			t.Errorf("with %d bytes: got %v after %d tries, want a limit after %d", c.memory, err, tries, c.tries)
		}
	}
}

func TestPackedStatesSortAndUnpackAsTheirValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	variables := make([]Variable, 12)
	for i := range variables {
		low := random.IntN(100) - 50
		variables[i] = Variable{Low: low, High: low + random.IntN(1<<(3*i))}
	}
	layout := NewLayout(variables)
	followed, before := make([]int, len(variables)), make([]int, len(variables))
	cursor := layout.NewCursor(followed)
	copy(before, followed)
	for range 1000 {
		values, words := slices.Clone(before), make([]uint64, layout.Words)
		for i, v := range variables {
			if random.IntN(4) == 0 {
				values[i] = v.Low + random.IntN(v.High-v.Low+1)
			}
		}
		layout.Pack(words, values)
		if slices.Compare(words, cursor.Words) != slices.Compare(values, before) {
			t.Fatalf("%v and %v compare differently when packed", values, before)
		}
		cursor.Move(words)
		if !slices.Equal(followed, values) {
			t.Fatalf("got %v, want %v", followed, values)
		}
		before = values
	}
}
