package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// progress shows a run: as a bar on a terminal, and elsewhere as a line for each result.
// Errors in drawing are dropped, since they must not end the run.
type progress struct {
	stderr     io.Writer
	experiment *experiment.Experiment
	study      *kgopt.Study
	bar        *progressbar.ProgressBar // nil without a terminal
	budget     int
	spent      func() string // if not nil, the run goes by cost, and has no bar
	began      time.Time
	inherited  int        // rows that were finished by then
	screen     sync.Mutex // workers speak too
}

func newProgress(stderr io.Writer, e *experiment.Experiment, study *kgopt.Study, finished, budget int) *progress {
	p := &progress{stderr: stderr, experiment: e, study: study, budget: budget, began: time.Now(), inherited: finished}
	if f, ok := stderr.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" && finished < budget {
		p.bar = progressbar.NewOptions(budget,
			progressbar.OptionSetWriter(stderr),
			progressbar.OptionSetWidth(20),
			progressbar.OptionShowCount(),
			// The bar's own estimate would count inherited rows as done in no time.
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(),
			progressbar.OptionClearOnFinish())
		p.draw(finished)
	}
	return p
}

func newCostProgress(stderr io.Writer, e *experiment.Experiment, study *kgopt.Study, total float64) *progress {
	return &progress{stderr: stderr, experiment: e, spent: func() string {
		spent, _ := study.Spent()
		return fmt.Sprintf("cost %s/%s", experiment.Short(experiment.Round(spent, 4)), experiment.Short(total))
	}}
}

func (p *progress) draw(finished int) {
	var status []string
	if best, found := p.study.BestObserved(); found && !p.experiment.Several() {
		status = append(status, "best "+experiment.Short(best.Outcome.Value))
	} else if p.experiment.NothingFeasible() {
		status = append(status, "none feasible")
	}
	if done := finished - p.inherited; done > 0 {
		left := time.Since(p.began) / time.Duration(done) * time.Duration(p.budget-finished)
		status = append(status, fmt.Sprintf("%v left", left.Round(time.Second)))
	}
	p.screen.Lock()
	defer p.screen.Unlock()
	_ = p.bar.Set(finished)
	p.bar.Describe(strings.Join(status, ", ")) // Unlike Set, it always draws.
}

func (p *progress) advance(finished int, point kgopt.Point, result experiment.Result) {
	if p.spent != nil {
		p.say("%s %s", p.spent(), describe(p.experiment, point, result, false))
	} else if p.bar == nil || result.Failure != "" {
		p.say("%d/%d %s", finished, p.budget, describe(p.experiment, point, result, false))
	}
	if p.bar != nil {
		p.draw(finished)
	}
}

// say prints a line above the bar.
func (p *progress) say(format string, args ...any) {
	p.screen.Lock()
	defer p.screen.Unlock()
	p.close()
	say(p.stderr, format, args...)
}

func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
