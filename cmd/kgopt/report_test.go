package main

import (
	"context"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

const (
	hostileName   = "</title></text></svg><script>alert(1)</script>"
	hostileChoice = "<img src=x onerror=alert(1)>"
)

// hostileReport writes the report of a file whose names and choices are markup.
func hostileReport(t *testing.T) (data, page string) {
	file := "x,kind," + hostileName + "\n"
	for i, row := range strings.Fields(hill)[1:] {
		file += strings.Replace(row, ",", ","+[]string{"a&amp;b", hostileChoice}[i%2]+",", 1) + "\n"
	}
	data = newFile(t, file+"0.1,a&amp;b,failed\n0.3,a&amp;b,\n")
	page = filepath.Join(t.TempDir(), "report.html")
	succeed(t, "report", data, "--maximize", hostileName, "--out", page)
	return data, page
}

var foreignMarkup = regexp.MustCompile(`<(script|img|link|iframe|a)\b|url\(|https?:|NaN|Inf\b|ZgotmplZ`)

func checkReport(t *testing.T, page string) {
	t.Helper()
	if found := foreignMarkup.FindString(page); found != "" {
		t.Errorf("the page holds %q", found)
	}
	// Gain, the map, progress, two parameters and leave-one-out.
	if n := strings.Count(page, "<svg"); n != 6 {
		t.Errorf("the page has %d charts", n)
	}
	wantText(t, page, "<h1>Maximizing "+html.EscapeString(hostileName), html.EscapeString(hostileChoice),
		"7 measured, 1 failed, 1 pending", "Expected gain", "of 7</strong> measurements")
}

func TestReport(t *testing.T) {
	t.Parallel()
	data, path := hostileReport(t)
	page := testenv.Read(t, path)
	checkReport(t, page)
	best := decode[item](t, succeed(t, "best", data, "--maximize", hostileName, "--format", "json"))
	mean, sd := experiment.Estimate(*best.Mean, *best.SD)
	wantText(t, page, mean+" ± "+sd)

	t.Run("in Chromium", func(t *testing.T) {
		chromium, err := exec.LookPath("chromium")
		if err != nil {
			testenv.Missing(t, "chromium", "it is not on PATH")
		}
		args := words("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --enable-logging=stderr --dump-dom",
			"--user-data-dir="+t.TempDir(), "file://"+path)
		if os.Geteuid() == 0 { // Chromium's sandbox refuses root.
			args = append(args, "--no-sandbox")
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		var log strings.Builder
		cmd := exec.CommandContext(ctx, chromium, args...)
		cmd.Stderr = &log
		dom, err := cmd.Output()
		// A malformed chart or a blocked request shows on the console.
		if err != nil || strings.Contains(log.String(), ":CONSOLE") {
			t.Fatalf("%v\n%s", err, &log)
		}
		// Some versions leave < as it is within an attribute.
		checkReport(t, regexp.MustCompile(` aria-label="[^"]*"`).ReplaceAllString(string(dom), ""))
	})
}

func TestReportOnThinData(t *testing.T) {
	for file, want := range map[string]string{
		"x,y\n1,2\n": "Too early to say",
		"x,y\n0.1,2\n0.2,2\n0.3,2\n0.4,2\n0.5,2\n":                     "too few different results",
		"x,y\n1e-9,1e15\n1e-8,2e15\n1e-7,4e15\n1e-5,3e15\n1e-3,1e15\n": "log scale",
	} {
		page := succeed(t, words("report --maximize y --out -", newFile(t, file))...).stdout
		if wantText(t, page, want); foreignMarkup.MatchString(page) {
			t.Errorf("%q: the page holds %q", file, foreignMarkup.FindString(page))
		}
	}
}
