// Package experiment turns a command line and a table into a kgopt.Study,
// and writes new experiments and their results back to the file.
package experiment

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A Misuse is a fault of the command line, as opposed to one of the data.
type Misuse struct{ error }

func (m Misuse) Unwrap() error { return m.error }

// Misusef returns a Misuse.
func Misusef(format string, args ...any) error { return Misuse{fmt.Errorf(format, args...)} }

// A Request is what the command line says about an experiment.
type Request struct {
	Path       string
	Pool       string // the path of the candidates, if any
	Sheet      string // of Path, if that is a workbook
	PoolSheet  string
	Goal       // the first objective
	Others     []Goal
	FrontSize  int
	Params     []Param  // empty: taken from the data
	Ordered    []string // names of parameters
	Conditions []Condition
	Rules      []string
	Forbidden  []string
	AtMost     []string
	Same       []string // names of parameters
	Fidelity   string   // the name of a parameter
	RealAtLow  bool     // the top fidelity is its lower end
	Cost       string   // a column
	Limits     []Limit
	Candidates []kgopt.Point // listed, or read from the Pool
	Derived    []Derived     // of no effect if the parameters are taken from the data
	Ignore     []string
	Encoding   string
	Decimal    byte

	Context     map[string]any    // by column: a float64, or a text, which may be a date
	Blocks      []string          // columns
	NewBlocks   map[string]string // of the rows that are added, by column
	Earlier     []Source
	Campaigns   []Campaign // listed, or read from the Earlier files
	Descriptors []DescriptorSource

	rules       []rule   // all three kinds
	followers   []Param  // columns that a parameter determines
	columnOrder []string // of the parameters and followers, if a pool gives one
}

// An Experiment is a Request with its files read.
type Experiment struct {
	Request
	Exists   bool    // whether there is a file at Path
	Trials   []Trial // in the file's order
	LeftOut  int     // finished rows with a choice that is not in the search space
	Pending  []kgopt.Point
	Partial  []Trial  // those of the pending rows that have a constraint's value already
	Notes    []string // what was assumed or skipped
	Unfilled []string // columns that have values, and that a new row would leave empty

	underWay          []Trial        // the pending rows, with their blocks
	consulted         []*table.Table // the earlier files and the descriptors, for their notes
	assumed           bool           // Params come from the data
	assumedConditions []Condition
	ownPool           bool // the data is its own table of candidates
}

// A Trial is a finished row.
type Trial struct {
	Row         int
	Point       kgopt.Point
	Outcome     kgopt.Outcome
	Feasible    bool // it succeeded, within all limits
	Approximate bool // it lies below the top fidelity
	Elsewhere   bool // a context had another value
	Foreign     bool // a context had another choice, which makes it part of an earlier campaign
	Lost        bool // a value is a sentinel or has diverged; set by MarkLost
}

// Failed reports whether the trial gave no result.
func (t Trial) Failed() bool { return math.IsNaN(t.Outcome.Value) && t.Outcome.Unmeasured == nil }

// Lacks reports whether the trial has other results, but none yet for this objective.
func (t Trial) Lacks(objective string) bool {
	return slices.Contains(t.Outcome.Unmeasured, objective) || slices.Contains(t.Outcome.Unmeasured, onlyObjective)
}

// New returns an experiment that has no file, and as yet no trials. Its contexts cover those of the points.
func New(r Request, points ...kgopt.Point) (*Experiment, error) {
	e := &Experiment{Request: r}
	if err := cmp.Or(r.checkNames(), e.bindContexts(nil)); err != nil {
		return nil, err
	}
	points = slices.Clip(points)
	for _, c := range r.Campaigns {
		for _, row := range c.Rows {
			points = append(points, row.Params)
		}
	}
	if err := e.coverPoints(points); err != nil {
		return nil, err
	}
	e.closeContexts()
	return e, e.shapeSpace()
}

// Load reads a request's files. A missing file has no rows. Even with an error
// the experiment is there for its Notes, which may explain it.
func Load(r Request) (*Experiment, error) {
	e := &Experiment{Request: r, assumed: len(r.Params) == 0}
	if err := r.checkNames(); err != nil {
		return e, err
	}
	t, exists, err := r.open(r.Path, sheetFlag{"--sheet", r.Sheet})
	if err != nil {
		return e, err
	}
	e.Exists = exists
	e.ownPool = SameFile(r.Path, r.Pool) && r.Sheet == r.PoolSheet
	var pool *sheet
	data, err := r.bindOutputs(t)
	if err == nil && r.Pool != "" {
		pool, err = r.openPool(data)
	}
	if err == nil {
		err = e.read(data, pool)
	}
	e.gatherNotes(t, pool)
	if e.assumed && len(e.Declared()) > 0 {
		e.Notes = append(e.Notes, "assuming "+flagsFor(e.Declared(), e.assumedConditions))
	}
	return e, err
}

func (e *Experiment) gatherNotes(data *table.Table, pool *sheet) {
	if e.Notes = data.Notes; pool != nil {
		e.Notes = append(e.Notes, pool.Notes...)
	}
	for _, t := range e.consulted {
		e.Notes = append(e.Notes, t.Notes...)
	}
}

func (e *Experiment) read(data, pool *sheet) error {
	earlier, err := e.openEarlier()
	if err != nil {
		return err
	}
	if err := e.readSpace(data, pool, earlier); err != nil {
		return err
	}
	if err := data.bindBlocks(e.Blocks); err != nil {
		return err
	}
	if err := e.readRows(data); err != nil {
		return err
	}
	e.spellNewBlocks(data)
	if err := e.readCampaigns(earlier); err != nil {
		return err
	}
	e.noteBlocks(data)
	e.Unfilled = e.unfilled(data)
	if pool != nil {
		return e.readPool(pool)
	}
	e.noteMixtures(data, e.Trials)
	if guide := e.fullest(data, earlier); e.assumed && len(e.Trials) < leastMixed && guide != data {
		e.noteMixtures(guide, guide.trials())
	}
	if e.assumed && !data.isLog && !data.isExport && data.Width() > 0 {
		e.noteSecondResults(data)
	}
	return nil
}

// readSpace completes the parameters from the files, and binds the data's columns to them.
func (e *Experiment) readSpace(data, pool *sheet, earlier []earlierSheet) (err error) {
	if e.assumed {
		if e.Params, err = e.inferParams(data, pool, earlier); err != nil {
			return err
		}
	}
	sheets := []*sheet{data}
	for _, s := range earlier {
		sheets = append(sheets, s.sheet)
	}
	if err := e.bindContexts(sheets); err != nil {
		return err
	}
	e.closeContexts()
	if err := e.describeChoices(data); err != nil {
		return err
	}
	if err := e.shapeSpace(); err != nil {
		return err
	}
	if err := data.bindParams(e.Params); err != nil {
		return err
	}
	if e.assumed {
		return e.inferRelations(data, pool, e.fullest(data, earlier))
	}
	return e.deriveColumns(data, pool, e.fullest(data, earlier))
}

// inferRelations finds the conditions and the twins among parameters that come from the data.
// The source is the data, or an earlier file that shows more of the space.
func (e *Experiment) inferRelations(data, pool, source *sheet) error {
	if pool != nil && len(pool.rows) > len(source.rows) {
		source = pool
	}
	if err := source.bindParams(e.Params); err != nil {
		return err
	}
	e.assumedConditions = e.inferConditions(source)
	if err := cmp.Or(data.bindParams(e.Params), source.bindParams(e.Params)); err != nil {
		return err
	}
	switch {
	case pool != nil:
		if err := pool.bindParams(e.Params); err != nil {
			return err
		}
		e.columnOrder = Names(e.Params)
		e.findTwins(source, distinctPoints(slices.Concat(pool.points(), data.points())), true)
	case source.isLog || source.isExport:
	case source == data:
		e.findTwins(data, data.points(), false)
	default:
		e.findTwins(source, slices.Concat(source.points(), data.points()), false)
	}
	if len(e.Params) > kgopt.MaxParams {
		return tooManyParams(source, len(e.Params))
	}
	if len(e.Searched()) == 0 {
		return Misusef("%s has no column that varies within a context; describe each parameter with --param", e.Path)
	}
	return data.bindParams(e.Params)
}

// Outputs names what an experiment measures: the objectives, then the
// constrained columns, the cost and the noise.
func (r Request) Outputs() (names []string) {
	for _, g := range r.Goals() {
		names = append(names, g.Column)
	}
	objectives := len(names)
	for _, limit := range r.Limits {
		if !slices.Contains(names[objectives:], limit.Column) {
			names = append(names, limit.Column)
		}
	}
	if r.Cost != "" && !slices.Contains(names, r.Cost) {
		names = append(names, r.Cost)
	}
	return append(names, r.NoiseColumns()...)
}

// Names lists parameters by name.
func Names(params []Param) []string {
	names := make([]string, len(params))
	for i, p := range params {
		names[i] = p.Name
	}
	return names
}

func (r Request) checkNames() error {
	names := slices.Concat(r.Outputs(), Names(r.Params), r.Blocks, []string{FailureColumn})
	for _, name := range r.contextNames() {
		if !slices.Contains(Names(r.Params), name) {
			names = append(names, name)
		}
	}
	for i, name := range names {
		if slices.Contains(names[:i], name) || name != FailureColumn && slices.Contains(r.Ignore, name) {
			return Misusef("the column %s is given two roles", table.Quote(name))
		}
	}
	return nil
}

// outcome is the library's form of values, which are in the order of Outputs.
// A noise that is NaN is left to Goal.Noise, and a constraint or an objective that is NaN was not measured.
func (r Request) outcome(values []float64) (o kgopt.Outcome, feasible bool) {
	o.Value, feasible = values[0], true
	names := r.Outputs()
	for _, limit := range r.Limits {
		if o.Constraints == nil {
			o.Constraints = map[string]float64{}
		}
		x := values[slices.Index(names, limit.Column)]
		if feasible = feasible && limit.holds(x); math.IsNaN(x) {
			o.Unmeasured = append(o.Unmeasured, limit.String())
		} else {
			o.Constraints[limit.String()] = x
		}
	}
	if r.Several() {
		o.Objectives = map[string]float64{}
		for i, g := range r.Goals() {
			if math.IsNaN(values[i]) {
				o.Unmeasured = append(o.Unmeasured, g.Column)
				continue
			}
			o.Objectives[g.Column] = values[i]
			if math.IsNaN(o.Value) { // which would mark a failure
				o.Value = values[i]
			}
		}
	}
	if !r.Several() && math.IsNaN(o.Value) {
		o.Unmeasured = append(o.Unmeasured, onlyObjective)
	}
	if r.Cost != "" && !math.IsNaN(values[slices.Index(names, r.Cost)]) {
		o.Cost = values[slices.Index(names, r.Cost)]
	}
	for _, g := range r.Goals() {
		at := slices.Index(names, g.NoiseColumn)
		switch {
		case at < 0 || math.IsNaN(values[at]):
		case !r.Several():
			o.Noise = kgopt.KnownNoise(values[at])
		case o.Noises == nil:
			o.Noises = map[string]kgopt.Noise{g.Column: kgopt.KnownNoise(values[at])}
		default:
			o.Noises[g.Column] = kgopt.KnownNoise(values[at])
		}
	}
	return o, feasible
}

// Study returns a study that knows the given trials, with opts completed from the request.
func (e *Experiment) Study(opts kgopt.Options, trials []Trial) (*kgopt.Study, error) {
	for _, limit := range e.Limits {
		opts.Constraints = append(opts.Constraints, limit.forLibrary())
	}
	e.setObjectives(&opts)
	opts.Rules, opts.Forbidden, opts.AtMost, opts.Same = e.Rules, e.Forbidden, e.AtMost, e.Same
	opts.Candidates, opts.Context = e.Candidates, e.Here()
	opts.Fidelity, opts.RealAtLow = e.Fidelity, e.RealAtLow
	var err error
	if opts.Earlier, err = e.libraryCampaigns(); err != nil {
		return nil, err
	}
	study, err := kgopt.NewStudy(e.librarySpace(), opts)
	if err != nil && opts.Device != "cuda" { // Only a GPU can fail for another reason.
		return nil, Misuse{err}
	} else if err != nil {
		return nil, err
	}
	for _, trial := range trials {
		if err := study.TellOutcome(trial.Point, trial.Outcome); err != nil {
			return nil, errors.Join(fmt.Errorf("%s: row %d: %w", e.Path, trial.Row, err), study.Close())
		}
	}
	return study, nil
}

// Told returns the rows that inform the model, in the order in which a study is told them.
func (e *Experiment) Told() []Trial { return slices.Concat(e.Trials, e.Partial) }

// Own returns the trials that are not Foreign.
func (e *Experiment) Own() []Trial {
	return slices.DeleteFunc(slices.Clone(e.Trials), func(t Trial) bool { return t.Foreign })
}

// Successes returns those of them that gave a result.
func (e *Experiment) Successes() []Trial { return slices.DeleteFunc(e.Own(), Trial.Failed) }

// BestObserved returns the best trial, at the top fidelity and in this context, that met all limits and is not lost.
func (e *Experiment) BestObserved() (best Trial, found bool) {
	for _, trial := range e.Trials {
		if trial.Lost || trial.Elsewhere || trial.Lacks(e.Goal.Column) {
			continue
		}
		if trial.Feasible && !trial.Approximate && (!found || e.Better(trial.Outcome.Value, best.Outcome.Value)) {
			best, found = trial, true
		}
	}
	return best, found
}

// AwaitsObjectives tells whether the trial has only constraints so far.
func (r Request) AwaitsObjectives(t Trial) bool {
	return !slices.ContainsFunc(r.Goals(), func(g Goal) bool { return !t.Lacks(g.Column) })
}

// NothingFeasible tells whether there are results, and none is known to meet all limits.
func (e *Experiment) NothingFeasible() bool {
	return len(e.Successes()) > 0 && !slices.ContainsFunc(e.Own(), func(t Trial) bool { return t.Feasible })
}
