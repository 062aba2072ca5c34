package command

import (
	"strings"
	"testing"
)

func TestBatchLine(t *testing.T) {
	got, err := batchLine(`C:\my work\go.bat`, []string{"-1.5e+3", "R&D", "", "a=b"})
	if want := `cmd.exe /d /v:off /s /c ""C:\my work\go.bat" -1.5e+3 "R&D" "" "a=b""`; got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	for _, text := range []string{`5"`, "%PATH%", "a\nb"} {
		if _, err := batchLine("go.bat", []string{text}); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	if !isBatch("GO.Cmd. ") || isBatch("go.bat.exe") {
		t.Error("a batch file is not told by its name")
	}
}

func FuzzBatchLine(f *testing.F) {
	f.Add("a&b", "(c|d)^")
	f.Fuzz(func(t *testing.T, a, b string) {
		line, err := batchLine("go.bat", []string{a, b})
		if err != nil {
			return
		}
		_, inner, _ := strings.Cut(strings.TrimSuffix(line, `"`), `"`)
		for i, part := range strings.Split(inner, `"`) {
			if quoted := i%2 == 1; strings.ContainsAny(part, "%\r\n") || !quoted && strings.ContainsAny(part, "&|<>^()") {
				t.Errorf("cmd.exe would act on %q in %s", part, line)
			}
		}
	})
}
