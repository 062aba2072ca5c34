//go:build unix

package main

import (
	"context"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// whileRead returns a context that ends once out is a pipe with no reader, so
// that a long request does not outlive a client that was killed.
func whileRead(ctx context.Context, out io.Writer) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	if file, ok := out.(*os.File); ok {
		watched := []unix.PollFd{{Fd: int32(file.Fd())}}
		go func() {
			for ticks := time.Tick(time.Second); ctx.Err() == nil; <-ticks {
				if _, err := unix.Poll(watched, 0); err == nil && watched[0].Revents&unix.POLLERR != 0 {
					cancel()
				}
			}
		}()
	}
	return ctx, cancel
}
