package table

import (
	"errors"
	"fmt"
)

// NoName is Find's error when nothing matches.
type NoName struct {
	Name  string
	among []string
}

func (n *NoName) Error() string { return fmt.Sprint(ErrNoName, " ", Quote(n.Name)) }
func (n *NoName) Unwrap() error { return ErrNoName }

// Hint returns what to add to an error about a name that was probably misspelt. It is empty for any other.
func Hint(err error) string {
	missing, ok := errors.AsType[*NoName](err)
	if !ok || Nearest(missing.among, missing.Name) == "" {
		return ""
	}
	return "; did you mean " + Quote(Nearest(missing.among, missing.Name)) + "?"
}

// Nearest returns the name that takes the fewest slips to make the given one, or "" if none is near.
func Nearest(names []string, given string) (nearest string) {
	const longest = 100 // keeps the work small
	typed := []rune(looseKey(given))
	fewest := len(typed)/2 + 2
	for _, name := range names {
		right := []rune(looseKey(name))
		if max(len(typed), len(right)) > longest {
			continue
		}
		if count := slips(typed, right); count < fewest && count < max(len(typed), len(right)) {
			nearest, fewest = name, count
		}
	}
	return nearest
}

// slips counts the letters added, dropped, changed or swapped: the optimal string alignment distance.
func slips(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			if a[i-1] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-1][j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
