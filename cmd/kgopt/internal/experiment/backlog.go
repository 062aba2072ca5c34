package experiment

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A backlog is the changes that a log's file lacks.
type backlog struct {
	changes []change
	// A file with this digest has the first few changes after all: the process
	// was killed, or a flush failed, just after the file was replaced.
	digest  string
	covered int
}

func digestOf(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }

// expect notes the file's content with all the changes made.
func (b *backlog) expect(content []byte) { b.digest, b.covered = digestOf(content), len(b.changes) }

// dropMerged forgets the changes that a file's content is known to have.
func (b *backlog) dropMerged(content []byte) {
	if b.covered > 0 && b.digest == digestOf(content) {
		*b = backlog{changes: b.changes[b.covered:]}
	}
}

// A record is a line of the spare: a change or, last, the digest.
type record struct {
	Params  kgopt.Point        `json:"params,omitempty"`
	Values  map[string]float64 `json:"values,omitempty"`
	Failure string             `json:"failure,omitempty"`
	Digest  string             `json:"log_sha256,omitempty"`
	Covered int                `json:"covers,omitempty"`
}

// longestRecord is a generous size for one result, with the reason for a failure.
func (r Request) longestRecord() int {
	size := 1 << 10
	for _, name := range slices.Concat(r.Outputs(), Names(r.Params)) {
		size += len(name) + 64
	}
	return size
}

// encodeBacklog keeps the earlier lines as they were, so a torn write cannot harm them.
func (r Request) encodeBacklog(b backlog) ([]byte, error) {
	var records []record
	for _, c := range b.changes {
		line := record{Params: c.point, Values: map[string]float64{}}
		if c.result != nil {
			line.Failure = c.result.Failure
			for i, value := range c.result.Values {
				line.Values[r.Outputs()[i]] = value
			}
		}
		records = append(records, line)
	}
	if b.covered > 0 {
		records = append(records, record{Digest: b.digest, Covered: b.covered})
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	for _, line := range records {
		if err := encoder.Encode(line); err != nil {
			return nil, err
		}
	}
	return out.Bytes(), nil
}

// decodeBacklog passes over a torn end, but not over damage before a change.
func (r Request) decodeBacklog(content []byte) (b backlog, err error) {
	torn := 0
	for i, text := range bytes.Split(content, []byte("\n")) {
		var line record
		switch err := json.Unmarshal(text, &line); {
		case len(bytes.TrimSpace(text)) == 0:
		case err != nil:
			torn = i + 1
		case line.Digest != "":
			b.digest, b.covered = line.Digest, max(0, min(line.Covered, len(b.changes)))
		case torn > 0:
			return b, fmt.Errorf("its line %d is damaged", torn)
		default:
			c, err := r.changeOf(line)
			if err != nil {
				return b, fmt.Errorf("its line %d %w", i+1, err)
			}
			b.changes = append(b.changes, c)
		}
	}
	return b, nil
}

func (r Request) changeOf(line record) (change, error) {
	c := change{point: kgopt.Point{}}
	for _, p := range r.Params {
		x, isNumber := line.Params[p.Name].(float64)
		_, isText := line.Params[p.Name].(string)
		switch {
		case line.Params[p.Name] == nil && p.gates != nil:
		case p.IsWhole() && isNumber && isWhole(x):
			c.point[p.Name] = int(x)
		case p.IsChoice() && isText, !p.IsChoice() && !p.IsWhole() && isNumber:
			c.point[p.Name] = line.Params[p.Name]
		default:
			return c, fmt.Errorf("has no fitting value for %s", table.Quote(p.Name))
		}
	}
	for _, p := range r.followers { // An earlier release searched them, and so kept them here.
		delete(line.Params, p.Name)
	}
	if len(line.Params) > len(r.Params) || len(line.Values) > len(r.Outputs()) {
		return c, errors.New("has columns that the flags do not name")
	}
	if line.Failure != "" {
		c.result = &Result{Failure: line.Failure}
	} else if len(line.Values) > 0 {
		c.result = &Result{}
		for _, name := range r.Outputs() {
			value, found := line.Values[name]
			if !found {
				return c, fmt.Errorf("has no value for %s", table.Quote(name))
			}
			c.result.Values = append(c.result.Values, value)
		}
	}
	return c, nil
}

// BacklogNote tells a reader of a log that it lacks rows. It is empty if none are waiting.
func BacklogNote(path string) string {
	spare := durable.SparePath(path)
	if content, _, _ := readIfThere(spare); len(bytes.TrimSpace(content)) == 0 {
		return ""
	}
	return fmt.Sprintf("%s lacks results that are waiting in %s; kgopt run merges them", path, spare)
}
