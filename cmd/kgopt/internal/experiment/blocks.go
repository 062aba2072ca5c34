package experiment

import (
	"maps"
	"regexp"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A blockColumn names the blocks of one kind, each as its first row spells it.
type blockColumn struct {
	kind      string
	column    int
	spellings map[string]string
}

// wholeNumber matches 3.0, as pandas writes 3 in a column with gaps.
var wholeNumber = regexp.MustCompile(`^(\d+)[.,]0$`)

func (b blockColumn) spelling(text string) string {
	key := wholeNumber.ReplaceAllString(choiceKey(text), "$1")
	if b.spellings[key] == "" {
		b.spellings[key] = text
	}
	return b.spellings[key]
}

func (s *sheet) bindBlocks(kinds []string) error {
	if s.blocks = nil; s.Width() == 0 {
		return nil
	}
	columns, err := s.claim(kinds)
	for i, column := range columns {
		if slices.Contains(s.inputs, column) {
			return Misusef("%s: the column %s is given two roles", s.Name, table.Quote(s.Names()[column]))
		}
		s.blocks = append(s.blocks, blockColumn{kinds[i], column, map[string]string{}})
	}
	return err
}

// blocksOf returns a row's block of each kind for which it has one.
func (s *sheet) blocksOf(row table.Row) (blocks map[string]string, err error) {
	for _, b := range s.blocks {
		text := row.Text(b.column)
		if text == "" {
			continue
		}
		if err := s.CheckText(row, b.column); err != nil {
			return nil, err
		}
		if blocks == nil {
			blocks = map[string]string{}
		}
		blocks[b.kind] = b.spelling(text)
	}
	return blocks, nil
}

// spellNewBlocks names the blocks of new rows as they will be read back.
func (e *Experiment) spellNewBlocks(s *sheet) {
	e.NewBlocks = maps.Clone(e.NewBlocks)
	for _, b := range s.blocks {
		if block, has := e.NewBlocks[b.kind]; has {
			e.NewBlocks[b.kind] = b.spelling(block)
		}
	}
}

// noteBlocks warns of blocks that say nothing, or that the model cannot tell from noise.
func (e *Experiment) noteBlocks(s *sheet) {
	const leastRows = 4
	for _, b := range s.blocks {
		rows, seen := 0, map[string]bool{}
		for _, t := range e.Successes() {
			if block, has := t.Outcome.Blocks[b.kind]; has {
				rows, seen[block] = rows+1, true
			}
		}
		if rows >= leastRows && len(seen) == rows {
			s.Notef("warning: every row has its own %s, so a shift cannot be told from noise", table.Quote(b.kind))
		}
		if rows == 0 && len(e.Successes()) > 0 {
			s.Notef("warning: %s is empty in every measured row, so no shift is fitted", table.Quote(b.kind))
		}
		if results := len(e.Successes()); 0 < rows && rows < results {
			s.Notef("%s is empty in %s, which together count as one more block",
				table.Quote(b.kind), Count(results-rows, "measured row"))
		}
	}
}

// UnderWay returns the pending rows, each with its point and its blocks.
func (e *Experiment) UnderWay() []Trial { return e.underWay }
