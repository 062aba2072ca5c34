package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func TestFullDiskLeavesTheFileIntact(t *testing.T) {
	t.Parallel()
	// A small file system that only this shell sees, and that goes with it.
	onSmallDisk := func(script string) (string, error) {
		cmd := exec.Command("unshare", "--map-root-user", "--mount", "sh", "-c",
			`mount -t tmpfs -o size=64k tmpfs "$1" && cd "$1" && `+script, os.Args[0], t.TempDir(), hill)
		cmd.Env = append(os.Environ(), asMain+"=1", "LC_ALL=C")
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	if out, err := onSmallDisk("true"); err != nil {
		testenv.Missing(t, "tmpfs", fmt.Sprintf("mounting a small file system failed: %v: %s", err, out))
	}
	const fill, show = `cat /dev/zero >fill 2>/dev/null; `, `; echo "status $?"; ls -A; cat f.csv`

	out, _ := onSmallDisk(`printf %s "$2" >f.csv; ` + fill + `"$0" suggest f.csv --maximize y --append` + show)
	if wantText(t, out, "no space left on device (the file is unchanged)"); !strings.HasSuffix(out, "status 1\nf.csv\nfill\n"+hill) {
		t.Errorf("got %s", out)
	}

	// The first command fills the disk. The results go into room that was set aside.
	const run = `"$0" run --log f.csv --maximize y --param x=2 --method random --budget `
	out, _ = onSmallDisk(run + `3 -- sh -c '` + fill + `echo 1.25' {x}; echo "status $?"; cat f.csv; rm fill; ` + run + `3 -- false {x}` + show)
	wantText(t, out, "no space left", "3/3 x=2 -> y=1.25", "are safe in .f.csv.kgopt-unsaved", "status 1\nx,y,kgopt_failure\n2,,\n",
		"status 0\nf.csv\nx,y,kgopt_failure\n2,1.25,\n2,1.25,\n2,1.25,\n")

	// When that room runs out, which a long name hastens, nothing starts that could not be kept.
	long := strings.Replace(run, "--param", "--param "+strings.Repeat("k", 900)+"=1 --param", 1)
	out, _ = onSmallDisk(long + `99 -- sh -c '` + fill + `echo 1.25' {x}; rm fill; ` + long + `1 -- false {x}` + show)
	if n := strings.Count(out, "-> y=1.25"); n < 2 || n != strings.Count(out, "1,2,1.25,\n") || !strings.Contains(out, "neither f.csv nor its spare") {
		t.Errorf("got %s", strings.ReplaceAll(out, "kkkkkkkkkk", ""))
	}
}

func TestUnwritableOutputIsAnError(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	testenv.Must(t, err)
	defer full.Close()
	for _, format := range []string{"table", "csv", "json"} {
		if status := execute(t.Context(), words("best --maximize y --format", format, newFile(t, hill)), full, io.Discard); status != 1 {
			t.Errorf("%s: status %d", format, status)
		}
	}
}

func TestProgressBarOnlyOnATerminal(t *testing.T) {
	t.Setenv("TERM", "xterm")
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	testenv.Must(t, err)
	defer screen.Close()
	testenv.Must(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	testenv.Must(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	testenv.Must(t, err)
	execute(t.Context(), newBench(t).args("--budget 2", "echo 4"), io.Discard, terminal)
	testenv.Must(t, terminal.Close())
	shown, _ := io.ReadAll(screen) // It ends in an error once the terminal is closed.
	wantText(t, string(shown), "\r  50% |█", "(1/2) best 4")

	plain := succeed(t, newBench(t).args("--budget 2", "echo 4")...).stderr
	if wantText(t, plain, "1/2 x=", "-> y=4\n"); strings.Contains(plain, "\r") {
		t.Errorf("got %q", plain)
	}
}
