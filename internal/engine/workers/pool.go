// Package workers runs compiled graphs over many starts: in small groups on
// several goroutines, or all together on a device that wants them so.
package workers

import (
	"context"
	"errors"
	"sync"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/parallel"
)

// Pool is a device with the goroutines that feed it. Each is a numbered member.
type Pool struct {
	Ctx    context.Context
	device graph.Device
	team   *parallel.Team

	mu       sync.Mutex
	programs []*Program
}

// launchSize is the most starts that a device gets at once.
const launchSize = 4096

// NewPool returns a pool that the caller must close. A nil device is the CPU.
func NewPool(ctx context.Context, device graph.Device, threads int) *Pool {
	w := &Pool{Ctx: ctx, device: device}
	if w.device == nil {
		w.device = graph.CPU()
	}
	if w.device.Batched() {
		threads = 1
	}
	w.team = parallel.NewTeam(threads)
	return w
}

// Close adds any error of its own to *err.
func (w *Pool) Close(err *error) {
	w.team.Close()
	w.Release(err)
}

// Release frees the programs compiled so far.
func (w *Pool) Release(err *error) {
	for _, p := range w.programs {
		if closeErr := p.compiled.Close(); closeErr != nil {
			*err = errors.Join(*err, closeErr)
		}
	}
	w.programs = nil
}

// Together runs the tasks, at once if there are threads for that.
func (w *Pool) Together(member int, tasks ...func(member int) error) error {
	return w.team.For(member, len(tasks), func(member, i int) error { return tasks[i](member) })
}

// InGroups calls body on ranges that cover 0 to count. On the CPU they have the
// given size. No result may depend on the grouping.
func (w *Pool) InGroups(member, count, size int, body func(member, from, to int) error) error {
	if w.device.Batched() {
		size = launchSize
	}
	return w.team.For(member, (count+size-1)/size, func(member, i int) error {
		return body(member, i*size, min((i+1)*size, count))
	})
}
