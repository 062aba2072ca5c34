package main

import (
	"runtime"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/serve"
)

func serveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "serve",
		Short: "Answer JSON requests, for programs in other languages",
		Long: `Read one JSON request from each line of standard input, and write one reply to
each line of standard output, until the input ends. It opens no socket and no file.
The protocol is in docs/serve.md.`,
		Example: `  echo '{"version": 1, "method": "hello"}' | kgopt serve`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// A small study's heap would be collected several times in each request. This is never touched, so it takes no memory.
			ballast := make([]byte, 32<<20)
			defer runtime.KeepAlive(ballast)
			ctx, cancel := whileRead(cmd.Context(), cmd.OutOrStdout())
			defer cancel()
			return serve.Serve(ctx, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
}
