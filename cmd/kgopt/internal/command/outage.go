package command

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
)

// An Outage is a fault of the cluster, which says nothing about the experiment's settings.
type Outage struct{ Reason string }

func (o *Outage) Error() string { return o.Reason }

var (
	// jobLost is Slurm's word that it took a job away. The job may still exit with 0.
	jobLost = regexp.MustCompile(`^srun: error: (Node failure on .*)|\*\*\* ((?:STEP|JOB) \S+ ON \S+ CANCELLED AT \S+ DUE TO (?:PREEMPTION|NODE FAILURE|JOB REQUEUE))`)
	// jobRefused has the refusals that pass with time, unlike an unknown partition or too much memory.
	// A queued job that a person cancels is "already completing" too, but is not to run again.
	jobRefused = regexp.MustCompile(`^srun: error: (` + strings.Join([]string{
		`(?:Unable to allocate resources|Application launch failed|Task launch for|Unable to create step|` +
			`Unable to confirm allocation).*(?:` + passingCauses + `).*`,
		`Unable to (?:create step|confirm allocation).*(?:is pending execution|already completing).*`,
		`Something is wrong with the boot of the nodes.*`,
		`Nodes .* are still not ready.*`,
	}, "|") + `)`)
)

// passingCauses are parts of those of Slurm's error texts that blame the cluster's state, and not the request.
var passingCauses = strings.Join([]string{
	// It is full.
	`nodes are busy|job submit limit|MaxJobCount|Unable to create job record|Rate limit exceeded|Max powered up nodes`,
	`Licenses currently unavailable|ports are in use|Too many job steps|temporarily|try again`,
	// It is closed for now.
	`Required (?:partition|node) not available|not (?:available|usable) now|Partition in DOWN state`,
	`submissions disabled|maintenance reservation|Reboot already in progress|standby mode|is shutting down`,
	// Its daemons cannot be reached.
	`Unable to contact slurm controller|Unable to connect to database|Socket timed out|Zero Bytes|socket error`,
	`Communication \w+ failure|Message (?:send|receive) failure|Unexpected message received|Insane message length`,
	`Header lengths are longer|Unable to process .* file descriptor|Protocol authentication error`,
	`Connection (?:refused|reset|rejected|timed out|forced closed)|No route to host|endpoint is not connected`,
	// A node is not fit to start the job.
	`prolog failed|Prolog\w* is still running|could not connect IO|[Cc]redential expired`,
	`Error configuring interconnect`,
}, "|")

// OutageWaits returns the pauses between the tries of one experiment: they
// double from a second up to ten minutes, and add up to 67 minutes.
func OutageWaits() []time.Duration {
	waits := make([]time.Duration, 15)
	for i := range waits {
		waits[i] = min(time.Second<<i, 10*time.Minute)
	}
	return waits
}

// RunThroughOutages is Run, tried again after each of waits for as long as it
// ends in an *Outage. It announces each wait.
func (r Runner) RunThroughOutages(ctx context.Context, argv []string, waits []time.Duration, announce func(message string)) (string, error) {
	for tries := 1; ; tries++ {
		line, err := r.Run(ctx, argv)
		var outage *Outage
		if !errors.As(err, &outage) {
			return line, err
		}
		if tries > len(waits) {
			return "", fmt.Errorf("the cluster failed one experiment %d times, last with: %w", tries, err)
		}
		announce(fmt.Sprintf("the cluster is at fault (%v); try %d of %d follows in %v", outage, tries+1, len(waits)+1, waits[tries-1]))
		select {
		case <-time.After(waits[tries-1]):
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
}
