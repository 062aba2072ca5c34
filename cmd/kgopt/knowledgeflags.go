package main

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

func (f *studyFlags) addKnowledgeFlags() {
	f.each("context", "a condition that is recorded and not chosen, as it is now: `COL=VALUE`, with a number, "+
		"a text, a date or today; may be repeated", (*plan).setContext)
	f.each("earlier", "learn from `FILE`, the table of a related study; may be repeated", (*plan).addEarlier)
	f.each("block", "take out the shift of each day, plate or operator in column `COL`; "+
		"COL=NAME also puts new rows in that block; may be repeated", (*plan).setBlock)
	f.each("descriptors", "`NAME=FILE` has a row of numbers for each choice of a parameter; may be repeated",
		(*plan).setDescriptors)
}

// withEntry returns the map with the value under the name, as the map spells that if it has it.
func withEntry[M ~map[string]V, V any](m M, name string, value V) M {
	names := slices.Sorted(maps.Keys(m))
	if i, err := table.Find(names, name); err == nil {
		name = names[i]
	}
	changed := M{}
	maps.Copy(changed, m)
	changed[name] = value
	return changed
}

func (p *plan) setContext(spec string) error {
	name, value, err := experiment.ParseContext(spec)
	if err == nil {
		p.Context = withEntry(p.Context, name, value)
	}
	return err
}

func (p *plan) addEarlier(path string) error {
	if path == "" {
		return experiment.Misusef("--earlier: the file's name is empty")
	}
	if !slices.ContainsFunc(p.File.Earlier, func(old string) bool { return experiment.SameFile(old, path) }) {
		p.File.Earlier = append(p.File.Earlier, filepath.Clean(path))
	}
	return nil
}

func (p *plan) setBlock(spec string) error {
	kind, block, named := experiment.CutAssignment(spec)
	if kind == "" || !named && strings.Contains(spec, "=") {
		return experiment.Misusef("--block %s: write COL, or COL=NAME to put new rows in that block", table.Quote(spec))
	}
	if i, err := table.Find(p.Blocks, kind); err == nil {
		kind = p.Blocks[i]
	} else {
		p.dropParam(kind)
		p.Blocks = append(p.Blocks, kind)
	}
	if named {
		p.newBlocks = withEntry(p.newBlocks, kind, block)
	}
	return nil
}

func (p *plan) setDescriptors(spec string) error {
	name, _, ok := experiment.CutAssignment(spec)
	if !ok {
		return experiment.Misusef("--descriptors %s: write NAME=FILE, where NAME is a parameter", table.Quote(spec))
	}
	_, path, _ := strings.Cut(spec, "=") // A path keeps its bytes.
	p.File.Descriptors = withEntry(p.File.Descriptors, name, filepath.Clean(path))
	return nil
}
