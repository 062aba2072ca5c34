package definition

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A place leads to a value by keys and indices, as "params", 2, "low" does.
type place []any

func (p place) with(step any) place { return append(slices.Clip(p), step) }
func (p place) id() string          { return fmt.Sprintf("%#v", []any(p)) }

// key returns the last step, or "" if that is an index.
func (p place) key() string {
	key, _ := p[len(p)-1].(string)
	return key
}

func (p place) subject() string {
	if _, isIndex := p[len(p)-1].(int); isIndex {
		return "each entry of " + p[:len(p)-1].subject()
	}
	return table.Quote(p.key())
}

// deepest is how far down places are recorded. No key of the format lies lower.
const deepest = 8

// A Source knows where in a study file each value stands.
type Source struct {
	Name    string
	content []byte
	offsets map[string]uint32 // by the place's id
	texts   map[string]uint32 // where each string first stands
}

// newSource takes TOML that is known to be valid.
func newSource(name string, content []byte) *Source {
	s := &Source{name, content, map[string]uint32{}, map[string]uint32{}}
	var parser unstable.Parser
	var section place
	lengths := map[string]int{} // of the lists that [[headings]] make
	for parser.Reset(content); parser.NextExpression(); {
		node := parser.Expression()
		if node.Kind == unstable.KeyValue {
			s.record(section, node)
			continue
		}
		section = nil
		for keys := node.Key(); keys.Next() && len(section) < deepest; {
			section = section.with(string(keys.Node().Data))
			s.mark(section, keys.Node())
			if node.Kind == unstable.ArrayTable && keys.IsLast() {
				lengths[section.id()]++
			}
			if length := lengths[section.id()]; length > 0 {
				section = section.with(length - 1)
				s.mark(section, keys.Node())
			}
		}
	}
	return s
}

func (s *Source) mark(at place, node *unstable.Node) {
	if _, marked := s.offsets[at.id()]; !marked && node.Raw.Length > 0 {
		s.offsets[at.id()] = node.Raw.Offset
	}
}

func (s *Source) record(at place, node *unstable.Node) {
	if len(at) > deepest {
		return
	}
	switch node.Kind {
	case unstable.KeyValue:
		for keys := node.Key(); keys.Next() && len(at) <= deepest; {
			at = at.with(string(keys.Node().Data))
			s.mark(at, keys.Node())
		}
		s.record(at, node.Value())
	case unstable.InlineTable:
		for children := node.Children(); children.Next(); {
			s.record(at, children.Node())
		}
	case unstable.Array:
		for i, children := 0, node.Children(); children.Next(); i++ {
			s.mark(at.with(i), children.Node())
			s.record(at.with(i), children.Node())
		}
	case unstable.String:
		if _, seen := s.texts[string(node.Data)]; !seen {
			s.texts[string(node.Data)] = node.Raw.Offset
		}
	}
}

func (s *Source) lineAt(offset uint32) string {
	return fmt.Sprintf("%s: line %d", s.Name, 1+bytes.Count(s.content[:offset], []byte("\n")))
}

// errorf names the line of the place, or else that of the nearest one around it.
func (s *Source) errorf(at place, format string, args ...any) error {
	for ; len(at) > 0; at = at[:len(at)-1] {
		if offset, found := s.offsets[at.id()]; found {
			return fmt.Errorf("%s: %s", s.lineAt(offset), fmt.Sprintf(format, args...))
		}
	}
	return fmt.Errorf("%s: %s", s.Name, fmt.Sprintf(format, args...))
}

// Explain adds the line to an error about a column that the file names and the data lacks.
func (s *Source) Explain(err error) error {
	missing, ok := errors.AsType[*table.NoName](err)
	if s == nil || !ok {
		return err
	}
	offset, found := s.texts[missing.Name]
	for text, at := range s.texts {
		name, _, isLimit := strings.Cut(strings.NewReplacer("<", ">", "≤", ">", "≥", ">").Replace(text), ">")
		if isLimit && table.Clean(name) == missing.Name && (!found || at < offset) {
			offset, found = at, true
		}
	}
	if !found {
		return err
	}
	return fmt.Errorf("%s: %w%s", s.lineAt(offset), err, table.Hint(err))
}
