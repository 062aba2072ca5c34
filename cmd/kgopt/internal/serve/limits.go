package serve

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/kgopt/kgopt"
)

// A short text can stand for a great deal of memory and work, so these are checked before a request is decoded.
const (
	maxValues  = 5_000_000 // in the whole request
	maxEntries = 1_000     // in an object, or in a list that listLimits lacks
	maxText    = 64 << 10  // bytes
	maxDepth   = 32
)

// listLimits has the most entries of a list, by its key.
var listLimits = map[string]int{
	"trials":      kgopt.MaxTrials,
	"pending":     kgopt.MaxObservations,
	"points":      100_000,
	"candidates":  1_000_000,
	"constraints": 200,
	"rules":       200,
	"forbidden":   200,
	"at_most":     200,
	"values":      100_000,
	"reports":     100_000,
	"when":        32,
}

// A container is a list or an object that has begun and not ended.
type container struct {
	key      []byte // as JSON; an entry of a list has the list's
	isObject bool
	commas   int
	limit    int
}

// checkLimits reads a request once and keeps nothing of it. Faults of syntax are left to the decoder.
func checkLimits(request []byte) error {
	var open []container
	var key, text []byte
	values := 0
	for i := 0; i < len(request); i++ {
		switch request[i] {
		case '"':
			text = request[i:endOfText(request, i)]
			i += len(text) - 1
			if len(text) > maxText+len(`""`) && !isFile(key) {
				return fmt.Errorf("a text in the request exceeds the limit of %d KiB", maxText>>10)
			}
		case ':':
			key = text
		case '[', '{':
			if len(open) == maxDepth {
				return fmt.Errorf("the request exceeds the limit of %d levels", maxDepth)
			}
			values++
			open = append(open, begin(open, key, request[i] == '{'))
		case ']', '}':
			open = open[:max(len(open)-1, 0)]
		case ',':
			values++
			if len(open) == 0 {
				continue
			}
			inner := &open[len(open)-1]
			inner.commas++
			if inner.commas == inner.limit {
				return inner.tooLong()
			}
		}
		if values > maxValues {
			return fmt.Errorf("the request exceeds the limit of %d values", maxValues)
		}
	}
	return nil
}

// begin returns a container that starts inside the open ones, after the given key.
func begin(open []container, key []byte, isObject bool) container {
	c := container{key: key, isObject: isObject, limit: maxEntries}
	if len(open) > 0 && !open[len(open)-1].isObject {
		c.key = open[len(open)-1].key
	} else if !isObject {
		c.limit = cmp.Or(listLimits[nameOf(key)], maxEntries)
	}
	return c
}

func (c container) tooLong() error {
	if c.isObject {
		return fmt.Errorf("an object in the request exceeds the limit of %d keys", c.limit)
	}
	return fmt.Errorf("the list %.40q exceeds the limit of %d entries", nameOf(c.key), c.limit)
}

// checkCells counts the values that rows leave out too, since those take as much room in a study.
func checkCells(rows, columns int) error {
	if rows*columns > maxValues {
		return fmt.Errorf("%d trials, points and candidates with %d parameters and outcomes exceed the limit of %d values",
			rows, columns, maxValues)
	}
	return nil
}

// isFile tells whether the key is that of a file's bytes, which have the table's own limits.
func isFile(key []byte) bool { return nameOf(key) == "content" || nameOf(key) == "pool" }

// nameOf reads a key as the decoder matches it: unescaped, and in any case.
func nameOf(key []byte) string {
	var name string
	_ = json.Unmarshal(key, &name) // The decoder will report a key that is no text.
	return strings.ToLower(strings.ToUpper(name))
}

// endOfText returns the index after the text whose opening quote is at start.
func endOfText(request []byte, start int) int {
	for i := start + 1; i < len(request); i++ {
		switch request[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(request)
}
