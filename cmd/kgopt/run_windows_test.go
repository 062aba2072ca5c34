package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/windows"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// With no shell to rely on, the test binary plays the experiments, in the current folder.
func init() {
	if len(os.Args) != 3 {
		return
	}
	switch argument := os.Args[2]; os.Args[1] {
	case "play-record":
		_ = os.WriteFile("got", []byte(argument), 0o600)
	case "play-parent":
		_ = exec.Command(os.Args[0], "play-wait", argument).Run()
	case "play-wait":
		_ = os.WriteFile("pid", fmt.Append(nil, os.Getpid()), 0o600)
		for _, err := os.Stat("go"); err != nil; _, err = os.Stat("go") {
			time.Sleep(20 * time.Millisecond)
		}
	default:
		return
	}
	fmt.Print("7\r\n")
	os.Exit(0)
}

func playing(t *testing.T, role string) []string {
	self, err := os.Executable()
	testenv.Must(t, err)
	return words("run --log log.csv --maximize y --param x=2 --budget 1 --", self, role, "{x}")
}

// startPlaying runs kgopt as a process, and returns once the experiment has begun.
func startPlaying(t *testing.T, role string) (kgopt *exec.Cmd, player windows.Handle) {
	t.Chdir(t.TempDir())
	args := playing(t, role)
	kgopt = exec.CommandContext(t.Context(), args[len(args)-3], args...)
	stderr, err := os.Create("stderr")
	testenv.Must(t, err)
	defer stderr.Close()
	kgopt.Env, kgopt.Stderr = append(os.Environ(), asMain+"=1"), stderr
	testenv.Must(t, kgopt.Start())
	t.Cleanup(func() { _ = kgopt.Wait() })
	testenv.Eventually(t, "the experiment begins", func() bool { return testenv.Read(t, "pid") != "" })
	pid, err := strconv.Atoi(testenv.Read(t, "pid"))
	testenv.Must(t, err)
	player, err = windows.OpenProcess(windows.SYNCHRONIZE, false, uint32(pid))
	testenv.Must(t, err)
	t.Cleanup(func() { _ = windows.CloseHandle(player) })
	return kgopt, player
}

const oneResult = "x,y,kgopt_failure\n2,7,\n"

func TestKilledRunTakesGrandchildrenAlongAndResumes(t *testing.T) {
	kgopt, grandchild := startPlaying(t, "play-parent")
	wantText(t, try(t, playing(t, "play-record")...).stderr, "another kgopt is writing")
	testenv.Must(t, kgopt.Process.Kill())
	_ = kgopt.Wait()
	if event, err := windows.WaitForSingleObject(grandchild, 60_000); event != windows.WAIT_OBJECT_0 {
		t.Fatalf("the grandchild lives on: %v", err)
	}
	if succeed(t, playing(t, "play-record")...); testenv.Read(t, "log.csv") != oneResult {
		t.Errorf("got %q", testenv.Read(t, "log.csv"))
	}
}

func TestTimeoutEndsTheJobObject(t *testing.T) {
	t.Chdir(t.TempDir())
	args := append([]string{"run", "--timeout=500ms"}, playing(t, "play-parent")[1:]...)
	wantText(t, try(t, args...).stderr, "timed out after 500ms")
}

func TestLogThatExcelHasOpen(t *testing.T) {
	kgopt, _ := startPlaying(t, "play-wait")
	// Like Excel, it lets others read, but neither write nor rename.
	excel, err := windows.CreateFile(windows.StringToUTF16Ptr("log.csv"), windows.GENERIC_READ|windows.GENERIC_WRITE,
		windows.FILE_SHARE_READ, nil, windows.OPEN_EXISTING, 0, 0)
	testenv.Must(t, err)
	testenv.Must(t, os.WriteFile("go", nil, 0o600))
	_ = kgopt.Wait()
	testenv.Must(t, windows.CloseHandle(excel))
	wantText(t, testenv.Read(t, "stderr"), "open in Excel", "1/1 x=2 -> y=7", "are safe in")
	if succeed(t, playing(t, "play-record")...); testenv.Read(t, "log.csv") != oneResult || testenv.Read(t, "got") != "" {
		t.Errorf("got %q, or the experiment ran again", testenv.Read(t, "log.csv"))
	}
}

func TestBatchFileGetsChoicesAsText(t *testing.T) {
	self, err := os.Executable()
	testenv.Must(t, err)
	t.Chdir(t.TempDir())
	script, err := filepath.Abs("my script.bat")
	testenv.Must(t, err)
	testenv.Must(t, os.WriteFile(script, []byte(`@"`+self+`" play-record %1`+"\r\n"), 0o700))
	run := func(i int, choice string) outcome {
		return try(t, words("run --maximize y --budget 1", "--log", fmt.Sprint(i, ".csv"), "--param", "k="+choice, "--", strings.TrimSuffix(script, ".bat"), "{k}")...)
	}
	for i, choice := range []string{"R&D", "a|b>c", "x (y) ^z!", "plain"} {
		if o := run(i, choice); o.status != 0 || testenv.Read(t, "got") != choice {
			t.Errorf("%s arrived as %s: %+v", choice, testenv.Read(t, "got"), o)
		}
	}
	if o := run(9, "a,%PATH%"); o.status != 2 || !strings.Contains(o.stderr, "cmd.exe acts on") || testenv.Read(t, "9.csv") != "" {
		t.Errorf("got %+v", o)
	}
}
