package parallel

import "context"

type threadsKey struct{}

// Allow lets the work that is done under the context use so many goroutines, or with 0 one
// for each core. It reaches the functions of a model, which take no options.
func Allow(ctx context.Context, threads int) context.Context {
	return context.WithValue(ctx, threadsKey{}, threads)
}

// TeamFor returns a team as large as the context allows, or of one if the work is not
// worth more. The caller must close it.
func TeamFor(ctx context.Context, worthwhile bool) *Team {
	threads, allowed := ctx.Value(threadsKey{}).(int)
	if !allowed || !worthwhile {
		threads = 1
	}
	return NewTeam(threads)
}
