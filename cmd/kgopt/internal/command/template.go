package command

import (
	"fmt"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A Template is a command line in which {name} stands for a parameter's value.
// Other braces stay as they are, for the sake of awk programs and JSON.
type Template []string

// Fill replaces the placeholders. A value is never searched for more of them.
func (t Template) Fill(values map[string]string) []string {
	var names []string
	for name := range values {
		names = append(names, name)
	}
	// Longest first, so that the result does not depend on the map's order.
	slices.SortFunc(names, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, name := range names {
		pairs = append(pairs, "{"+name+"}", values[name])
	}
	replacer := strings.NewReplacer(pairs...)
	argv := make([]string, len(t))
	for i, word := range t {
		argv[i] = replacer.Replace(word)
	}
	return argv
}

var placeholder = regexp.MustCompile(`(?:^|[^$])\{([\pL_][\pL\pN_ -]*)\}`)

// Mentions tells whether the command receives a parameter's value.
func (t Template) Mentions(name string) bool {
	return slices.ContainsFunc(t, func(word string) bool { return strings.Contains(word, "{"+name+"}") })
}

// Check finds the mistakes that would spoil every experiment, and returns the
// parameters that the command never receives.
func (t Template) Check(names []string) (unused []string, err error) {
	line := strings.Join(t, "\x00")
	for _, name := range names {
		if !t.Mentions(name) {
			unused = append(unused, name)
		}
	}
	for _, match := range placeholder.FindAllStringSubmatch(line, -1) {
		if len(unused) > 0 && !slices.Contains(names, match[1]) {
			return nil, fmt.Errorf("the command has {%s}, which is no parameter, and lacks {%s}", match[1], unused[0])
		}
	}
	if !strings.Contains(t[0], "{") {
		if _, err := exec.LookPath(t[0]); err != nil {
			hint := ""
			if strings.Contains(t[0], " ") {
				hint = "; there is no shell, so give the program and each argument as separate words"
			}
			return nil, fmt.Errorf("cannot run %s: %w%s", table.Quote(t[0]), err, hint)
		}
	}
	return unused, nil
}

// CheckChoice finds, before any experiment, a value that could not reach the command as text.
func (t Template) CheckChoice(name, choice string) error {
	if runtime.GOOS != "windows" {
		return nil
	}
	argv := t.Fill(map[string]string{name: choice})
	script, err := exec.LookPath(argv[0])
	if err != nil || !isBatch(script) {
		return nil
	}
	_, err = batchLine(script, argv[1:])
	return err
}
