package experiment

import (
	"bytes"
	"fmt"
	"math"
	"sync"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
)

// A Result is how an experiment ended.
type Result struct {
	Values  []float64 // in the order of Request.Outputs
	Failure string    // why there are none
}

// Trial returns a result as Load would read it back, but for the row's number.
func (r Request) Trial(point kgopt.Point, result Result) Trial {
	trial := Trial{Point: point, Outcome: kgopt.Outcome{Value: math.NaN()}, Approximate: r.approximate(point)}
	trial.Elsewhere, trial.Foreign = r.Elsewhere(point) != nil, r.IsForeign(point)
	if result.Failure == "" {
		trial.Outcome, trial.Feasible = r.outcome(result.Values)
	}
	return trial
}

// A Log writes a run to its file. It is safe for concurrent use.
//
// Each change starts from what is on the disk, so that what a person saved in
// the meantime is kept. While the file cannot be replaced, changes wait in a
// backlog, which is kept in the file's spare.
type Log struct {
	request Request
	file    *durable.File
	spare   *durable.Spare
	room    int // in the spare, for the results of all the commands that are running
	say     func(format string, args ...any)

	mu      sync.Mutex
	backlog backlog
	inSpare []byte // the spare's content; nil if a failed write left that unknown
	fault   error  // why the backlog is not in the file
	begun   bool   // the run has recorded something
}

// spareRoom lets a run go on for some tens of experiments on a full disk.
const spareRoom = 16 << 10

// OpenLog returns the writer of e's file, which must have been locked before e
// was loaded. If it merges an earlier run's backlog, e must be loaded again.
func OpenLog(e *Experiment, file *durable.File, workers int, say func(format string, args ...any)) (l *Log, merged bool, err error) {
	l = &Log{request: e.Request, file: file, spare: file.Spare(), room: workers * e.longestRecord(), say: say, inSpare: []byte{}}
	content, _, err := readIfThere(l.spare.Path())
	if err == nil {
		l.backlog, err = e.decodeBacklog(content)
	}
	if err != nil {
		return nil, false, fmt.Errorf("%s holds what an earlier run could not write to %s, but %w\n"+
			"resume with that run's flags, or copy its results by hand and delete it", l.spare.Path(), e.Path, err)
	}
	if merged = len(l.backlog.changes) > 0; merged {
		// A spare that cannot be written could not be emptied, and would be merged twice.
		if err = l.keep(0); err == nil {
			err = l.merge()
		}
		if err != nil {
			l.spare.Close(true)
			return nil, false, fmt.Errorf("%w\n%s", err, l.whereResultsAre())
		}
		say("merged %s into %s", l.spare.Path(), e.Path)
	}
	_ = l.spare.Write(nil, l.room+spareRoom) // If there is no room now, there may be when it is needed.
	return l, merged, nil
}

// AddPending appends a row without a result. After an error its command must not start.
func (l *Log) AddPending(point kgopt.Point) error { return l.record(change{point: point}, l.room) }

// Finish records a result. After an error it is on no disk.
func (l *Log) Finish(point kgopt.Point, result Result) error {
	return l.record(change{point, &result}, 0)
}

func (l *Log) record(c change, room int) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.backlog.changes = append(l.backlog.changes, c)
	first := !l.begun
	l.begun = true
	if l.fault == nil { // Otherwise it is left to Retry, since a try can take seconds.
		if l.fault = l.merge(); l.fault == nil {
			return nil
		}
		if first && c.result == nil { // Nothing is at stake yet.
			err := l.fault
			l.backlog, l.fault = backlog{}, nil
			return err
		}
		l.say("warning: %v", l.fault)
		l.say("the experiments go on; their results are kept in %s until %s can be written", l.spare.Path(), l.request.Path)
	}
	if err := l.keep(room); err != nil {
		return fmt.Errorf("neither %s nor its spare can be written: %w", l.request.Path, err)
	}
	return nil
}

// Retry merges the backlog, if there is one and the file can be written again.
func (l *Log) Retry() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.fault == nil {
		return
	}
	if l.fault = l.merge(); l.fault == nil {
		l.say("%s can be written again, and is up to date", l.request.Path)
	}
}

// Close ends the run. Its error says that the file lacks something.
func (l *Log) Close() error {
	l.Retry()
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.spare.Close(l.fault != nil)
	if l.fault == nil {
		return nil
	}
	if err := l.keep(0); err != nil {
		return fmt.Errorf("%w\n%s could not take every result either: %w", l.fault, l.spare.Path(), err)
	}
	return fmt.Errorf("%w\n%s", l.fault, l.whereResultsAre())
}

func (l *Log) whereResultsAre() string {
	return fmt.Sprintf("the results that %s lacks are safe in %s; the same command line merges them", l.request.Path, l.spare.Path())
}

// merge moves the backlog into the file.
func (l *Log) merge() error {
	content, _, err := readIfThere(l.request.Path)
	if err != nil {
		return err
	}
	if l.backlog.dropMerged(content); len(l.backlog.changes) > 0 {
		if content, err = l.request.changed(content, l.backlog.changes, true); err != nil {
			return err
		}
		if l.backlog.expect(content); !l.spareHolds(nil) {
			_ = l.keep(0) // The file matters more than the guard against merging twice.
		}
		if err := l.file.Replace(content); err != nil {
			return err
		}
	}
	l.backlog = backlog{}
	_ = l.keep(0) // Close removes a spare that cannot be emptied.
	return nil
}

// keep puts the backlog in the spare, with room for more.
func (l *Log) keep(room int) error {
	content, err := l.request.encodeBacklog(l.backlog)
	if err != nil || room == 0 && l.spareHolds(content) {
		return err
	}
	l.inSpare = nil
	if err := l.spare.Write(content, room); err != nil {
		return err
	}
	l.inSpare = append([]byte{}, content...)
	return nil
}

func (l *Log) spareHolds(content []byte) bool {
	return l.inSpare != nil && bytes.Equal(l.inSpare, content)
}
