// Package cuda runs plans on an NVIDIA GPU. It lowers a plan to CUDA C++,
// compiles that with NVRTC and launches it through the driver, a block of
// threads to an evaluation. Both libraries are loaded at run time, without cgo.
//
// The device code of each op is in the folder kernels. The op's CPU code in
// package graph is its specification.
package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"sync"
)

var (
	errDeviceClosed  = errors.New("cuda: the device is closed")
	errProgramClosed = errors.New("cuda: the program is closed")
)

// Device is an open GPU. It and its programs are safe for concurrent use; their
// calls take turns.
type Device struct {
	driver       *driver
	compiler     *Compiler
	id           int32
	name         string
	architecture int

	mutex    sync.Mutex
	context  handle // zero once closed
	programs map[*Program]bool
	modules  []*module // the most recently used comes last
	// buffer holds the inputs, results and intermediate values of one launch.
	buffer      address
	bufferBytes int
}

// Open opens the first GPU that CUDA_VISIBLE_DEVICES leaves visible.
func Open() (*Device, error) {
	if !supported {
		return nil, unsupported(runtime.GOOS, runtime.GOARCH)
	}
	api, version, err := openDriver()
	if err != nil {
		return nil, err
	}
	d := &Device{driver: api, programs: map[*Program]bool{}}
	if d.id, d.name, d.architecture, err = api.firstGPU(); err != nil {
		return nil, err
	}
	if d.compiler, err = findCompiler(version, d.architecture); err != nil {
		return nil, err
	}
	if err := api.check("opening "+d.name, api.RetainContext(&d.context, d.id)); err != nil {
		return nil, err
	}
	return d, nil
}

func unsupported(goos, goarch string) error {
	if goos == "darwin" {
		return errors.New("cuda: NVIDIA has no CUDA for macOS: use the CPU")
	}
	if (goos == "linux" || goos == "windows") && (goarch == "amd64" || goarch == "arm64") {
		return errors.New("cuda: this program was built with the tag nocuda: build it without, or use the CPU")
	}
	return fmt.Errorf("cuda: it needs Linux or Windows on amd64 or arm64, and this is %s on %s: use the CPU", goos, goarch)
}

// Close frees all that the device holds, open programs included. Closing again
// does nothing.
func (d *Device) Close() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.context == 0 {
		return nil
	}
	// Other code in the process may share the context, so releasing it is not
	// enough. After a failure the rest is still freed.
	err := d.inContext(func() error {
		first := d.freeBuffer()
		for p := range d.programs {
			first = cmp.Or(first, p.free())
		}
		return cmp.Or(first, d.evictModules(0))
	})
	d.context = 0
	return cmp.Or(err, d.driver.check("closing "+d.name, d.driver.ReleaseContext(d.id)))
}

// inContext runs f with the device's context current, for a caller that holds
// the mutex. A context is current to an OS thread, so the goroutine stays on
// one, and leaves it as it was found.
func (d *Device) inContext(f func() error) (err error) {
	if d.context == 0 {
		return errDeviceClosed
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := d.driver.check("entering the context", d.driver.PushContext(d.context)); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, d.driver.check("leaving the context", d.driver.PopContext(new(handle)))) }()
	return f()
}
