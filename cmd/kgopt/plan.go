package main

import (
	"encoding/json"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A plan is the definition for one call: the study file's, if there is one, as the flags change it.
type plan struct {
	definition.Document
	// These may name parameters that are yet to be taken from the data.
	Ordered    []string
	Conditions []experiment.Condition

	newBlocks map[string]string // of the rows that this call adds

	path   string             // of the data
	saved  definition.Study   // as in the study file
	source *definition.Source // nil without a study file
}

func emptyPlan(path string) (*plan, error) {
	switch {
	case path == "":
		return nil, experiment.Misusef("the file's name is empty")
	case strings.HasSuffix(path, definition.Suffix):
		return nil, experiment.Misusef("%s is a study file; name the data, and it is found beside that", path)
	}
	return &plan{path: path}, nil
}

// plan returns that for the data at the path.
func (f *studyFlags) plan(path string) (*plan, error) {
	p, err := emptyPlan(path)
	if err != nil {
		return nil, err
	}
	if err := p.readStudyFile(); err != nil {
		return nil, err
	}
	return p, f.apply(p)
}

func (p *plan) readStudyFile() error {
	name := definition.PathBeside(p.path)
	content, err := table.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENAMETOOLONG) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	}
	if err != nil {
		return err
	}
	if p.Document, p.source, err = definition.Parse(name, content); err != nil {
		return err
	}
	p.saved = p.Study
	p.Params = slices.Clone(p.Params)
	p.File.MapPaths(func(path string) string {
		if path = filepath.FromSlash(path); filepath.IsAbs(path) {
			return path
		}
		return filepath.Join(filepath.Dir(name), path)
	})
	return nil
}

// apply makes the flags' changes, and says which of them depart from the study file.
func (f *studyFlags) apply(p *plan) error {
	var overriding []string
	for _, c := range f.changes {
		given := slices.DeleteFunc(slices.Clone(c.flags), func(flag string) bool { return !f.cmd.Flags().Changed(flag) })
		if len(given) == 0 {
			continue
		}
		before := p.snapshot()
		if err := c.apply(p); err != nil {
			return err
		}
		if p.snapshot() != before {
			overriding = append(overriding, given...)
		}
	}
	stderr := f.cmd.ErrOrStderr()
	switch {
	case p.source == nil:
	case overriding == nil:
		say(stderr, "using %s", p.source.Name)
	default:
		say(stderr, "using %s, overridden for this call by --%s", p.source.Name, strings.Join(overriding, ", --"))
	}
	return p.checkTogether()
}

func (p *plan) snapshot() string {
	text, _ := json.Marshal(p) // A number that JSON cannot hold is refused by its flag.
	return string(text)
}

// build returns the plan in the terms of the experiment and of the library.
func (p *plan) build() (r experiment.Request, opts kgopt.Options, err error) {
	if r, err = p.Request(p.path); err == nil {
		opts, err = p.Options()
	}
	if err != nil {
		return r, opts, experiment.Misusef("%w", err)
	}
	r.Ordered, r.Conditions = p.Ordered, append(r.Conditions, p.Conditions...)
	r.NewBlocks = p.newBlocks
	return r, opts, nil
}
