// Package parallel spreads short loops over goroutines.
package parallel

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how long an idle member polls before it sleeps. A suggestion is a
// dozen loops of about 100 µs, and waking a thread takes half of that.
const patience = 300 * time.Microsecond

// Team is the goroutine that made it, which is member 0, and some helpers.
type Team struct {
	size    int
	helpers sync.WaitGroup
	closed  atomic.Bool

	mu      sync.Mutex
	changed sync.Cond
	events  atomic.Uint64 // counts loops begun and ended, under mu
	loops   []*loop       // in progress, oldest first
}

type loop struct {
	count       int64
	body        func(member, i int) error
	taken, left atomic.Int64
	failure     atomic.Pointer[error]
}

// NewTeam returns a team of the given size, but no larger than the number of
// cores, which is also what 0 stands for. The caller must close it.
func NewTeam(size int) *Team {
	if cores := runtime.GOMAXPROCS(0); size <= 0 || size > cores {
		size = cores
	}
	t := &Team{size: size}
	t.changed.L = &t.mu
	for member := 1; member < size; member++ {
		t.helpers.Go(func() { t.helpUntil(member, t.closed.Load) })
	}
	return t
}

// Size returns the number of members.
func (t *Team) Size() int { return t.size }

// Close returns when the helpers have ended.
func (t *Team) Close() {
	t.announce(func() { t.closed.Store(true) })
	t.helpers.Wait()
}

// For calls body for each i below count, and tells it which member is calling.
// After an error or a panic the remaining calls are skipped.
//
// A body may call For in turn. While it waits there, its member helps with other
// loops, so it must hold none of that member's scratch space.
func (t *Team) For(member, count int, body func(member, i int) error) error {
	l := &loop{count: int64(count), body: body}
	l.left.Store(l.count)
	if t.size == 1 || count <= 1 {
		l.work(member)
	} else {
		t.announce(func() { t.loops = append(t.loops, l) })
		t.workOn(l, member)
		t.helpUntil(member, func() bool { return l.left.Load() == 0 })
	}
	if failure := l.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// Loop is For, for the goroutine that made the team and a body that returns no error. It passes on a panic.
func (t *Team) Loop(count int, body func(i int)) {
	err := t.For(0, count, func(_, i int) error {
		body(i)
		return nil
	})
	if err != nil {
		panic(err)
	}
}

func (t *Team) announce(change func()) {
	t.mu.Lock()
	change()
	t.events.Add(1)
	t.mu.Unlock()
	t.changed.Broadcast()
}

func (t *Team) workOn(l *loop, member int) {
	if l.work(member) {
		t.announce(func() { t.loops = slices.DeleteFunc(t.loops, func(other *loop) bool { return other == l }) })
	}
}

func (t *Team) helpUntil(member int, done func() bool) {
	for seen := t.events.Load(); !done(); seen = t.events.Load() {
		var open *loop
		t.mu.Lock()
		if i := slices.IndexFunc(t.loops, func(l *loop) bool { return l.taken.Load() < l.count }); i >= 0 {
			open = t.loops[i]
		}
		t.mu.Unlock()
		if open != nil {
			t.workOn(open, member)
		} else {
			t.awaitEvent(seen)
		}
	}
}

func (t *Team) awaitEvent(seen uint64) {
	for start, polls := time.Now(), 1; t.events.Load() == seen; polls++ {
		if polls%4096 != 0 {
			continue
		}
		if runtime.Gosched(); time.Since(start) > patience {
			t.mu.Lock()
			for t.events.Load() == seen {
				t.changed.Wait()
			}
			t.mu.Unlock()
		}
	}
}

// work takes calls until none is left, and tells whether it ended the last.
func (l *loop) work(member int) (last bool) {
	for i := l.taken.Add(1) - 1; i < l.count; i = l.taken.Add(1) - 1 {
		if l.failure.Load() == nil {
			l.call(member, int(i))
		}
		last = l.left.Add(-1) == 0
	}
	return last
}

func (l *loop) call(member, i int) {
	fail := func(err error) { l.failure.CompareAndSwap(nil, &err) }
	defer func() {
		if r := recover(); r != nil {
			fail(fmt.Errorf("panic: %v", r))
		}
	}()
	if err := l.body(member, i); err != nil {
		fail(err)
	}
}
