package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
	"github.com/kgopt/kgopt/internal/goal"
)

// A session is one command's view of a file: its rows, and a study that knows them.
type session struct {
	*experiment.Experiment
	plan    *plan
	request experiment.Request // as it was before the files were read
	study   *kgopt.Study
	opts    kgopt.Options
	file    *durable.File // nil unless the command writes
	stderr  io.Writer
}

// open reads the file at path, after locking it if the command will write to it.
func (f *studyFlags) open(path string, write bool) (*session, error) {
	p, err := f.plan(path)
	if err != nil {
		return nil, err
	}
	return p.open(f.cmd.ErrOrStderr(), write)
}

func (p *plan) open(stderr io.Writer, write bool) (s *session, err error) {
	s = &session{plan: p, stderr: stderr}
	if s.request, s.opts, err = p.build(); err != nil {
		return nil, err
	}
	if write {
		if s.file, err = durable.Lock(p.path); err != nil {
			return nil, err
		}
	}
	s.Experiment, err = experiment.Load(s.request)
	s.note(s.Notes)
	if note := experiment.BacklogNote(p.path); note != "" {
		say(s.stderr, "%s", note)
	}
	if err == nil {
		s.study, err = s.Study(s.opts, s.Told())
	}
	if errors.Is(err, goal.ErrOneObjective) {
		const choices = "one-shot-hybrid, hybrid, discrete or random"
		err = experiment.Misusef("--method %s takes one objective; for several, choose %s", p.Method, choices)
	}
	if err != nil {
		s.close()
		return nil, p.source.Explain(err)
	}
	return s, nil
}

func (s *session) close() {
	if s.study != nil {
		_ = s.study.Close() // The results are out by now, and the process is ending.
	}
	if s.file != nil {
		s.file.Unlock()
	}
}

// needResults refuses a file from which nothing can be learned.
func (s *session) needResults() error {
	switch {
	case len(s.Successes()) > 0:
		return s.needEachObjective()
	case len(s.Campaigns) > 0 || len(s.Own()) < len(s.Trials):
		return fmt.Errorf("%s has no result of its own yet%s; earlier campaigns can guide suggest, "+
			"but only this study's results give its scale", s.Path, s.ForContext())
	case len(s.Trials) == 0 && !s.Exists:
		return experiment.Misusef("there is no file %s", s.Path)
	}
	return fmt.Errorf("%s has no result yet: %d pending, %d failed", s.Path, len(s.Pending), len(s.Trials))
}

func (s *session) needEachObjective() error {
	for _, g := range s.Goals() {
		if !s.Measured(g) {
			return fmt.Errorf("%s has no result for %s yet", s.Path, table.Quote(g.Column))
		}
	}
	return nil
}

// warnIfInfeasible says when the limits have never been met.
func (s *session) warnIfInfeasible() {
	if s.NothingFeasible() {
		say(s.stderr, "no experiment has met the constraints yet")
	}
}

// warnOfUnfilled names the columns that new rows leave empty, since one may be a setting that the flags forgot.
func (s *session) warnOfUnfilled() {
	if len(s.Unfilled) > 0 {
		say(s.stderr, "new rows leave %s empty; give any setting among these a --param", table.QuoteList(s.Unfilled))
	}
}

// examineModel fits the model, and names the rows that it does not take as they are.
func (s *session) examineModel(ctx context.Context) (kgopt.ModelSummary, error) {
	model, err := s.study.Model(ctx)
	if err != nil {
		return model, err
	}
	s.MarkLost(model)
	s.note(s.LikelihoodNotes(model))
	s.note(s.DiscountNotes(model))
	s.note(s.KnowledgeNotes(model))
	s.warn(s.ModelWarnings(model))
	return model, nil
}

func (s *session) note(notes []string) {
	for _, note := range notes {
		say(s.stderr, "%s", note)
	}
}

func (s *session) warn(notes []string) {
	for _, note := range notes {
		say(s.stderr, "warning: %s", note)
	}
}

// warnIfUninformative says when the model should not be trusted, and what that means for the answer.
func (s *session) warnIfUninformative(model kgopt.ModelSummary, answerIsMeasured bool) {
	if model.Informative {
		return
	}
	objective, consequence := table.Quote(s.Goal.Column), "its advice is little more than a guess"
	if s.Several() {
		objective = "one of the objectives"
	}
	if answerIsMeasured {
		consequence = "only what was measured speaks for the answer"
	}
	say(s.stderr, "warning: the model predicts %s no better than the average does, so %s", objective, consequence)
}

// suggest returns up to n new points, which avoid the pending ones.
func (s *session) suggest(ctx context.Context, n int) ([]kgopt.Suggestion, error) {
	for _, point := range s.Pending {
		if err := s.study.AddPending(point); err != nil {
			return nil, err
		}
	}
	if s.opts.Worth > 0 {
		gain, worthwhile, err := s.study.Worthwhile(ctx)
		if err != nil {
			return nil, err
		}
		if !worthwhile {
			say(s.stderr, "%s; you could stop, and take what kgopt best recommends", s.WhyNotWorthwhile(gain, s.opts.Worth))
		}
	}
	suggestions, err := s.study.AskBatch(ctx, n)
	if errors.Is(err, kgopt.ErrExhausted) && len(suggestions) > 0 {
		shared := ""
		if len(s.Same) > 0 {
			shared = " with one " + table.QuoteList(s.Same)
		}
		say(s.stderr, "only %d of the %d suggestions are left to try%s", len(suggestions), n, shared)
		err = nil
	}
	if err != nil {
		return nil, err
	}
	return suggestions, s.RoundSuggestions(ctx, s.study, suggestions)
}
