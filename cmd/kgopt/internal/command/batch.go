package command

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// isBatch reports whether Windows, which ignores final dots and spaces, would hand a program to cmd.exe.
func isBatch(path string) bool {
	path = strings.ToLower(strings.TrimRight(path, ". "))
	return strings.HasSuffix(path, ".bat") || strings.HasSuffix(path, ".cmd")
}

// batchLine returns the command line on which cmd.exe gives a batch file its
// arguments as text. Between quotes, it still acts on " and %, so those are refused.
func batchLine(script string, args []string) (string, error) {
	needsQuotes := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(`-+._:/\`, r)
	}
	words := append([]string{script}, args...)
	for i, word := range words {
		if strings.ContainsAny(word, `"%`) || strings.ContainsFunc(word, unicode.IsControl) {
			return "", fmt.Errorf(`a batch file cannot be given %s, since cmd.exe acts on ", %% and line ends; change that text, or run the program itself`, table.Quote(word))
		}
		if i == 0 || word == "" || strings.ContainsFunc(word, needsQuotes) {
			words[i] = `"` + word + `"`
		}
	}
	// No start-up commands, no !name! expansion, and only the outer quotes are removed.
	return `cmd.exe /d /v:off /s /c "` + strings.Join(words, " ") + `"`, nil
}
