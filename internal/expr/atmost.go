package expr

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// AtMost is the rule that no more than Count of the named numbers differ from zero.
type AtMost struct {
	Count int
	Names []string
}

var (
	atMostShape = regexp.MustCompile(`(?is)^\s*(\d{1,9})\s+of\s+(.*)$`)
	errAtMost   = errors.New("write a count and names, such as 3 of a,b,c,d,e")
)

// ParseAtMost reads "3 of a,b,c,d,e". Only a name that has a comma needs quotes.
func ParseAtMost(text string) (AtMost, error) {
	if len(text) > MaxLength {
		return AtMost{}, fmt.Errorf("it is longer than the limit of %d bytes", MaxLength)
	}
	parts := atMostShape.FindStringSubmatch(strings.ReplaceAll(text, "\u00a0", " "))
	if parts == nil {
		return AtMost{}, errAtMost
	}
	var a AtMost
	a.Count, _ = strconv.Atoi(parts[1]) // it has at most nine digits
	for rest, more := parts[2], true; more; {
		var quoted, bare string
		if rest = strings.TrimSpace(rest); strings.IndexAny(rest, quotes) == 0 {
			var err error
			if quoted, err = quotedWord(rest); err != nil {
				return AtMost{}, err
			}
			rest = rest[len(quoted)+2:]
		}
		bare, rest, more = strings.Cut(rest, ",")
		bare = strings.TrimSpace(bare)
		switch name := quoted + bare; {
		case (quoted == "") == (bare == ""):
			return AtMost{}, errAtMost
		case slices.Contains(a.Names, name):
			return AtMost{}, fmt.Errorf("it names %q twice", name)
		default:
			a.Names = append(a.Names, name)
		}
	}
	return a, nil
}

// String returns the text that ParseAtMost reads.
func (a AtMost) String() string {
	names := make([]string, len(a.Names))
	for i, name := range a.Names {
		names[i] = Quote(name)
		if strings.IndexAny(name, quotes) != 0 && !strings.Contains(name, ",") && name == strings.TrimSpace(name) {
			names[i] = name
		}
	}
	return fmt.Sprintf("%d of %s", a.Count, strings.Join(names, ","))
}

// Require returns the rule that enough of the numbers be zero, or inactive.
func (a AtMost) Require(variables []Variable) (*Rule, error) {
	b, r := &binder{variables: variables}, &Rule{Need: max(len(a.Names)-a.Count, 0)}
	for _, name := range a.Names {
		r.Parts = append(r.Parts, b.compare(&node{kind: word, source: name, quoted: true}, "=", &node{kind: number}))
	}
	if b.err != nil {
		return nil, b.err
	}
	return r, nil
}
