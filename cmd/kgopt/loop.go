package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/command"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Failures in a row after which a run gives up. A command that has worked
// before gets longer, since a search may cross a region where it cannot.
const (
	patienceUnproven = 5
	patienceProven   = 20
)

// retryInterval is the pause between tries to write a log that could not be written.
const retryInterval = time.Second

// outageWaits is a variable so that a test can reach its end.
var outageWaits = command.OutageWaits()

// A loop keeps workers busy until the log holds its budget of finished rows.
//
// It is not Study.Run because a row must be on the disk before its command
// starts, and a result as soon as it is known, even in the middle of a search.
type loop struct {
	*session
	template        command.Template
	runner          command.Runner
	budget, workers int
	totalCost       float64 // 0 for no limit

	log       *experiment.Log
	progress  *progress
	endings   chan ending
	queue     []experiment.Trial // pending rows that have not been started
	latest    kgopt.Point        // that was started
	foreign   int                // finished rows of another choice of context, which the budget does not count
	running   int
	failures  int     // in a row, in this process
	lastCause string  // of the latest failure
	gain      float64 // the most that is left, once that is not worthwhile
	halt      error   // why no more commands start; those that are running finish
}

// An ending is a command's result, unless err is set.
type ending struct {
	point   kgopt.Point
	blocks  map[string]string
	result  experiment.Result
	err     error
	unsaved error // why the result is on no disk
}

func (l *loop) finished() int { return len(l.Trials) - l.foreign + l.LeftOut }

// run opens the log, does the experiments and closes it.
func (l *loop) run(ctx context.Context) (err error) {
	l.progress = &progress{stderr: l.stderr} // no bar until the rows are counted
	var merged bool
	if l.log, merged, err = experiment.OpenLog(l.Experiment, l.file, l.workers, func(format string, args ...any) { l.progress.say(format, args...) }); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.log.Close()) }()
	if merged {
		if err := l.reload(); err != nil {
			return err
		}
	}
	if l.Partial != nil { // These rows run first, and must not be told or paid for twice.
		l.Partial = nil
		if err := l.retell(); err != nil {
			return err
		}
	}
	return l.fillBudget(ctx)
}

// retryLog merges the log's backlog as soon as it can, even in the middle of a long experiment.
func (l *loop) retryLog(ctx context.Context) {
	for {
		select {
		case <-time.After(retryInterval):
			l.log.Retry()
		case <-ctx.Done():
			return
		}
	}
}

func (l *loop) fillBudget(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	l.endings = make(chan ending, l.workers)
	for _, point := range l.Pending {
		if err := l.study.AddPending(point); err != nil {
			return err
		}
	}
	l.foreign = len(l.Trials) - len(l.Own())
	l.queuePending()
	if l.finished()+len(l.Pending) > 0 {
		limit := fmt.Sprint("a budget of ", l.budget)
		if l.totalCost > 0 {
			limit = fmt.Sprint("a total cost of ", l.totalCost)
		}
		say(l.stderr, "%s has %d finished and %d pending, for %s", l.Path, l.finished(), len(l.Pending), limit)
	}
	if l.totalCost > 0 {
		l.progress = newCostProgress(l.stderr, l.Experiment, l.study, l.totalCost)
	} else {
		l.progress = newProgress(l.stderr, l.Experiment, l.study, l.finished(), l.budget)
	}
	defer l.progress.close()
	var retrying sync.WaitGroup
	retrying.Go(func() { l.retryLog(ctx) })
	defer func() { cancel(nil); retrying.Wait() }()

	// After a fault of the search, the commands that are running still finish.
	var searchErr error
	for {
		canStart := ctx.Err() == nil && searchErr == nil && l.halt == nil && !l.hopeless() &&
			l.running < l.workers && l.finished()+l.running < l.budget && l.affordable()
		switch {
		case canStart && len(l.endings) == 0 && !l.awaitsBatch(): // A suggestion should know every result.
			searchErr = l.startNext(ctx)
		case l.running > 0:
			l.collect(<-l.endings, cancel)
			if errors.Is(searchErr, kgopt.ErrExhausted) || errors.Is(searchErr, kgopt.ErrNotWorthwhile) {
				searchErr = nil // The result may make a point worth trying, or repeating.
			}
		default:
			return l.verdict(ctx, searchErr)
		}
	}
}

// queuePending leaves out a row of another campaign, and one whose context is another number unless the
// command is told that. Its result would otherwise be logged under conditions that did not hold.
func (l *loop) queuePending() {
	untold := func(p experiment.Param) bool { return !l.template.Mentions(p.Name) }
	for _, row := range l.UnderWay() {
		if l.IsForeign(row.Point) || slices.ContainsFunc(l.Elsewhere(row.Point), untold) {
			say(l.stderr, "row %d is pending under another context, and is not run", row.Row)
		} else {
			l.queue = append(l.queue, row)
		}
	}
}

// awaitsBatch tells whether the commands that are running hold a shared setting, which the next would change.
func (l *loop) awaitsBatch() bool {
	return len(l.Same) > 0 && l.running > 0 && (len(l.queue) == 0 || !l.SharesSettings(l.queue[0].Point, l.latest))
}

// affordable tells whether the total cost leaves room for another experiment. Rows
// that an earlier run left pending have been counted, and always run.
func (l *loop) affordable() bool {
	if l.totalCost == 0 || len(l.queue) > 0 {
		return true
	}
	finished, pending := l.study.Spent()
	return finished+pending < l.totalCost
}

func (l *loop) hopeless() bool {
	return l.failures >= patienceProven || l.failures >= patienceUnproven && len(l.Successes()) == 0
}

// verdict says why the loop has ended.
func (l *loop) verdict(ctx context.Context, searchErr error) error {
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case l.halt != nil:
		return l.halt
	case errors.Is(searchErr, kgopt.ErrExhausted):
		l.progress.say("stopping at %d of %d: no point is left to try", l.finished(), l.budget)
		return nil
	case errors.Is(searchErr, kgopt.ErrNotWorthwhile):
		l.progress.say("stopping after %d: %s", l.finished(), l.WhyNotWorthwhile(l.gain, l.opts.Worth))
		return nil
	case searchErr != nil:
		return searchErr
	case l.hopeless() && l.finished() < l.budget:
		return fmt.Errorf("stopping early: the command failed %d times in a row, last with: %s\n"+
			"if the command was at fault, mend it and empty the failed rows' %s cells to have them run again",
			l.failures, l.lastCause, table.Quote(l.Goal.Column))
	}
	return nil
}

// startNext starts a pending row, after adding some if there is none.
func (l *loop) startNext(ctx context.Context) error {
	if len(l.queue) == 0 {
		if err := l.queueSuggestions(ctx); err != nil {
			return err
		}
	}
	row := l.queue[0]
	l.queue, l.latest = l.queue[1:], row.Point
	l.running++
	go func() {
		end := ending{point: row.Point, blocks: row.Outcome.Blocks}
		if end.result, end.err = l.evaluate(ctx, row.Point); end.err == nil {
			end.unsaved = l.log.Finish(row.Point, end.result)
		}
		l.endings <- end
	}()
	return nil
}

// queueSuggestions adds one row or, where a batch shares a setting, one for each worker.
func (l *loop) queueSuggestions(ctx context.Context) error {
	if l.opts.Worth > 0 {
		gain, worthwhile, err := l.study.Worthwhile(ctx)
		if err != nil || !worthwhile {
			l.gain = gain
			return cmp.Or(err, kgopt.ErrNotWorthwhile)
		}
	}
	count := 1
	if len(l.Same) > 0 {
		count = min(l.workers, l.budget-l.finished())
	}
	suggestions, err := l.study.AskBatch(ctx, count)
	if err != nil && (len(suggestions) == 0 || !errors.Is(err, kgopt.ErrExhausted)) {
		return err
	}
	for _, s := range suggestions {
		if err := l.log.AddPending(s.Point); err != nil {
			return err
		}
		l.queue = append(l.queue, experiment.Trial{Point: s.Point, Outcome: kgopt.Outcome{Blocks: l.NewBlocks}})
	}
	return nil
}

// evaluate runs the command. An error leaves the row pending.
func (l *loop) evaluate(ctx context.Context, point kgopt.Point) (result experiment.Result, err error) {
	values := map[string]string{}
	for _, p := range l.Columns() {
		values[p.Name] = p.Exact(point)
	}
	line, err := l.runner.RunThroughOutages(ctx, l.template.Fill(values), outageWaits, func(message string) { l.progress.say("%s", message) })
	if err == nil {
		result.Values, err = command.Values(line, l.Outputs())
	}
	var failure *command.Failure
	switch {
	case errors.As(err, &failure):
		return experiment.Result{Failure: failure.Reason}, nil
	case err == nil && l.Cost != "" && result.Values[slices.Index(l.Outputs(), l.Cost)] <= 0:
		return experiment.Result{Failure: "the output's " + table.Quote(l.Cost) + " is a cost, and must be above zero"}, nil
	}
	for _, column := range l.NoiseColumns() {
		if err == nil && result.Values[slices.Index(l.Outputs(), column)] < 0 {
			return experiment.Result{Failure: "the output's " + table.Quote(column) + " is negative"}, nil
		}
	}
	return result, err
}

func (l *loop) collect(end ending, abort context.CancelCauseFunc) {
	l.running--
	switch {
	case errors.As(end.err, new(*command.Outage)):
		l.halt = fmt.Errorf("stopping early: %w\nits row is pending; the same command line resumes the run", end.err)
		return
	case end.err != nil:
		abort(end.err)
		return
	case end.unsaved != nil:
		l.progress.say("this result is not in the log: %s", describe(l.Experiment, end.point, end.result, true))
		l.halt = end.unsaved
	}
	trial := l.Trial(end.point, end.result)
	trial.Outcome.Blocks = end.blocks
	l.Trials = append(l.Trials, trial)
	if l.failures++; !trial.Failed() {
		l.failures = 0
	}
	l.lastCause = end.result.Failure
	if err := l.study.TellOutcome(trial.Point, trial.Outcome); err != nil {
		abort(err)
	}
	l.progress.advance(l.finished(), end.point, end.result)
}

// describe puts an experiment and its result on one line.
func describe(e *experiment.Experiment, point kgopt.Point, result experiment.Result, exact bool) string {
	setting, number := experiment.Param.Short, experiment.Short
	if exact {
		setting, number = experiment.Param.Exact, table.FormatNumber
	}
	var words []string
	for _, p := range e.Params {
		if text := setting(p, point); text != "" {
			words = append(words, p.Name+"="+text)
		}
	}
	words = append(words, "->")
	for i, value := range result.Values {
		words = append(words, e.Outputs()[i]+"="+number(value))
	}
	if result.Failure != "" {
		words = append(words, "failed:", result.Failure)
	}
	return strings.Join(words, " ")
}
