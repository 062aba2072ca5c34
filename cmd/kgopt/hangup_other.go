//go:build !unix

package main

import (
	"context"
	"io"
)

// whileRead cannot watch a pipe here, so the request under way is finished.
func whileRead(ctx context.Context, _ io.Writer) (context.Context, context.CancelFunc) {
	return context.WithCancel(ctx)
}
