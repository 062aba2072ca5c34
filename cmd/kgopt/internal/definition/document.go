package definition

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// MaxWorkers keeps a run within the usual limits on threads and open files.
const MaxWorkers = 1000

// Suffix ends the name of a study file.
const Suffix = ".kgopt.toml"

// A Document is all that a study file holds.
type Document struct {
	Study
	File File `json:"file" about:"How the data is read."`
	Run  Run  `json:"run" about:"The limits of kgopt run. Its command is never kept here."`
}

// File is what a table cannot say for itself.
type File struct {
	Ignore          []string  `json:"ignore"`
	Derived         []Derived `json:"derived" about:"Columns that follow from a parameter, as the rows show."`
	Sheet           string    `json:"sheet"`
	Encoding        string    `json:"encoding"`
	Decimal         string    `json:"decimal"`
	Candidates      string    `json:"candidates" about:"The table of settings to choose from, relative to this file."`
	CandidatesSheet string    `json:"candidates_sheet"`

	Earlier     []string          `json:"earlier" about:"The tables of other studies, relative to this file."`
	Descriptors map[string]string `json:"descriptors" about:"The table that describes a parameter's choices."`
}

// MapPaths replaces the path of each further file.
func (f *File) MapPaths(change func(path string) string) {
	if f.Candidates != "" {
		f.Candidates = change(f.Candidates)
	}
	for i, path := range f.Earlier {
		f.Earlier[i] = change(path)
	}
	for param, path := range f.Descriptors {
		f.Descriptors[param] = change(path)
	}
}

// Paths lists the further files.
func (f File) Paths() []string {
	return slices.Concat([]string{f.Candidates}, f.Earlier, slices.Collect(maps.Values(f.Descriptors)))
}

// Derived is a column that a parameter determines.
type Derived struct {
	Name string `json:"name"`
	From string `json:"from"`
}

// Run has the limits of the command run.
type Run struct {
	Budget    int     `json:"budget"`
	TotalCost float64 `json:"total_cost"`
	Workers   int     `json:"workers"`
	Timeout   string  `json:"timeout"`
}

// Stem is the path of the data without .csv. Another extension stays, so that a workbook
// and its export do not share their files.
func Stem(data string) string {
	if extension := filepath.Ext(data); strings.EqualFold(extension, ".csv") {
		return strings.TrimSuffix(data, extension)
	}
	return data
}

// PathBeside returns where the study file of the data is.
func PathBeside(data string) string { return Stem(data) + Suffix }

// DecimalMarks has the marks by their names.
var DecimalMarks = map[string]byte{"point": '.', "comma": ','}

// Request returns what the document says of the data at the path.
func (d Document) Request(path string) (experiment.Request, error) {
	r, err := d.Study.Request()
	if err != nil {
		return r, err
	}
	f := d.File
	r.Path, r.Sheet, r.Pool, r.PoolSheet = path, f.Sheet, f.Candidates, f.CandidatesSheet
	r.Ignore, r.Encoding, r.Decimal = f.Ignore, f.Encoding, DecimalMarks[f.Decimal]
	for _, derived := range f.Derived {
		r.Derived = append(r.Derived, experiment.Derived(derived))
	}
	for _, path := range f.Earlier {
		r.Earlier = append(r.Earlier, experiment.Source{Path: path})
	}
	for _, param := range slices.Sorted(maps.Keys(f.Descriptors)) {
		source := experiment.Source{Path: f.Descriptors[param]}
		r.Descriptors = append(r.Descriptors, experiment.DescriptorSource{Source: source, Param: param})
	}
	switch {
	case slices.Contains(f.Paths()[1:], ""):
		return r, errors.New("the path of an earlier campaign or of descriptors is empty")
	case r.Decimal == 0 && f.Decimal != "":
		return r, fmt.Errorf(`"decimal" is %q: choose point or comma`, f.Decimal)
	case f.Candidates != "" && d.Candidates != nil:
		return r, errors.New("the candidates are both listed and in a file; keep one of the two")
	}
	return r, table.CheckEncoding(f.Encoding)
}

// Adopt writes down what an experiment has assumed, and the names as it spells them.
func (d *Document) Adopt(e *experiment.Experiment) {
	d.Params, d.File.Derived = nil, nil
	for _, p := range e.Declared() {
		d.Params = append(d.Params, ParamOf(p))
	}
	for _, derived := range e.DerivedColumns() {
		d.File.Derived = append(d.File.Derived, Derived(derived))
	}
	d.Rules, d.Forbidden, d.AtMost, d.Same = e.Rules, e.Forbidden, e.AtMost, e.Same
	d.Fidelity = e.Fidelity
}

// TimeLimit returns the timeout, which is 0 for none.
func (r Run) TimeLimit() (time.Duration, error) {
	if r.Timeout == "" {
		return 0, nil
	}
	limit, err := time.ParseDuration(r.Timeout)
	if err != nil || limit < 0 {
		return 0, fmt.Errorf(`the timeout is %s; write a time such as "90s" or "2h"`, table.Quote(r.Timeout))
	}
	return limit, nil
}

func (r Run) check() error {
	switch {
	case r.Budget < 0 || r.Budget > kgopt.MaxTrials:
		return fmt.Errorf("the budget must be from 1 to %d", kgopt.MaxTrials)
	case r.Workers < 0 || r.Workers > MaxWorkers:
		return fmt.Errorf("the workers must be from 1 to %d", MaxWorkers)
	case r.TotalCost < 0 || math.IsInf(r.TotalCost, 0):
		return errors.New("the total cost must be a finite number above zero")
	}
	_, err := r.TimeLimit()
	return err
}
