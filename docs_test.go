package kgopt_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt"
)

func goBlocks(t *testing.T, page string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```go\r?\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) == 0 {
		t.Fatalf("%s has no Go code", page)
	}
	return blocks
}

// runOutside runs the go command on a file in a module outside the checkout,
// joined to it by a workspace as docs/library.md describes.
func runOutside(t *testing.T, file, source string, args ...string) string {
	t.Helper()
	dir := t.TempDir()
	check(os.WriteFile(filepath.Join(dir, file), []byte(source), 0o644))
	var output []byte
	for _, args := range [][]string{{"mod", "init", "example.com/mine"}, {"work", "init", ".", must(os.Getwd())}, args} {
		cmd := exec.Command("go", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0")
		var err error
		if output, err = cmd.CombinedOutput(); err != nil {
			t.Fatalf("go %v: %v\n%s", args, err, output)
		}
	}
	return string(output)
}

func TestTheGuideWorksOutsideTheModule(t *testing.T) {
	blocks := goBlocks(t, "docs/extending.md")
	for name, limit := range map[string]int{"type LogPI": 20, "type KGPerCost": 40} {
		lines := 0
		for _, block := range blocks {
			if strings.Contains(block, name) {
				lines += strings.Count(block, "\n")
			}
		}
		if lines == 0 || lines > limit {
			t.Errorf("%s takes %d lines, and may take %d", name, lines, limit)
		}
	}
	// The README shows the guide's first acquisition, and adds a test of it.
	acquisition, test, _ := strings.Cut(goBlocks(t, "README.md")[0], "\nfunc Test")
	if !slices.Contains(blocks, strings.TrimSuffix(acquisition, "\r")) {
		t.Errorf("the guide lacks the README's acquisition:\n%s", acquisition)
	}
	blocks = append(blocks, "func Test"+test)
	if output := runOutside(t, "mine_test.go", strings.Join(blocks, "\n"), "test", "-v", "."); strings.Count(output, "--- PASS") != 4 {
		t.Errorf("not four tests:\n%s", output)
	}
}

func TestTheBuiltInAcquisitionsCompileOutsideTheModule(t *testing.T) {
	source := `package mine
import ("cmp"; "math"; "github.com/kgopt/kgopt/acquisitions")
type (Scope = acquisitions.Scope; Score = acquisitions.Score)
`
	header, copied := regexp.MustCompile(`(?m)^(package acquisitions|import "\w+"|import \([^)]*\))`), 0
	for _, path := range must(filepath.Glob("acquisitions/*.go")) {
		if text := string(must(os.ReadFile(path))); strings.Contains(text, "// Score implements [Acquisition].") {
			source, copied = source+header.ReplaceAllString(text, ""), copied+1
		}
	}
	if copied != len(kgopt.Methods()) {
		t.Errorf("found %d files for %d methods", copied, len(kgopt.Methods()))
	}
	runOutside(t, "mine.go", source, "build", ".")
}

func TestTheReadmeProgramRunsOutsideTheModule(t *testing.T) {
	body := goBlocks(t, "README.md")[1]
	if lines := strings.Count(body, "\n"); lines > 10 {
		t.Errorf("it takes %d lines", lines)
	}
	source := fmt.Sprintf("package main\nimport (\"context\"; \"fmt\"; \"log\"; \"math\"; %q)\nfunc main() {\n%s}", "github.com/kgopt/kgopt", body)
	if output := runOutside(t, "main.go", source, "run", "."); !strings.Contains(output, "layers:5") {
		t.Errorf("it prints %s", output)
	}
}

// anchors returns the names by which a page's headings can be linked.
func anchors(page string) (names []string) {
	dropped := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
		names = append(names, strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return names
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	code, link := regexp.MustCompile("(?s)```.*?```"), regexp.MustCompile(`(?:\]\(|src=")([^)"\s:]+)[)"]`)
	for _, page := range append(must(filepath.Glob("docs/*.md")), "README.md") {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(string(must(os.ReadFile(page))), ""), -1) {
			file, anchor, _ := strings.Cut(match[1], "#")
			target := page
			if file != "" {
				target = filepath.Join(filepath.Dir(page), file)
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !slices.Contains(anchors(target), anchor) {
				t.Errorf("%s links to %s, which is not there", page, match[1])
			}
		}
	}
}

func TestTheLibraryImportsNoPlottingOrCommandLinePackage(t *testing.T) {
	imports := must(exec.Command("go", "list", "-deps", ".", "./acquisitions/...", "./gpmodel", "./graph", "./solvers").Output())
	if found := regexp.MustCompile(`.*(gonum\.org/v1/plot|cobra|progressbar).*`).Find(imports); found != nil {
		t.Errorf("it imports %s", found)
	}
}
