package experiment

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

var backlogRequest = Request{Goal: Goal{Column: "y"},
	Params: []Param{{Name: "n", Kind: Integer, Upper: 9}, {Name: "k", Kind: Categorical, Choices: []string{"a"}}}}

const sampleBacklog = `{"params":{"k":"a","n":1},"values":{"y":0.1}}
{"params":{"k":"a","n":1}}
{"params":{"k":"a","n":2}}
{"params":{"k":"a","n":1},"failure":"timed out"}
`

func TestResumingMergesTheSpareOnce(t *testing.T) {
	const before, after = "n,k,y,kgopt_failure\n1,a,,\n", "n,k,y,kgopt_failure\n1,a,0.1,\n1,a,failed,timed out\n2,a,,\n"
	digest := `{"log_sha256":"` + digestOf([]byte(after)) + `","covers":4}` + "\n"
	for name, c := range map[string]struct{ log, spare, problem string }{
		"killed before the log was replaced": {log: before, spare: sampleBacklog + digest + "   "},
		"killed just after":                  {log: after, spare: sampleBacklog + digest},
		"a torn last line":                   {log: before, spare: sampleBacklog + `{"params":{"k"   `},
		"damage before a result":             {log: before, spare: "{\n" + sampleBacklog, problem: "line 1 is damaged"},
		"another parameter":                  {log: before, spare: `{"params":{"k":"a","m":1}}`, problem: `no fitting value for "n"`},
		"another objective":                  {log: before, spare: `{"params":{"k":"a","n":1},"values":{"z":1}}`, problem: `no value for "y"`},
	} {
		r := backlogRequest
		r.Path = filepath.Join(t.TempDir(), "log.csv")
		testenv.Must(t, os.WriteFile(r.Path, []byte(c.log), 0o600))
		testenv.Must(t, os.WriteFile(durable.SparePath(r.Path), []byte(c.spare), 0o600))
		file, err := durable.Lock(r.Path)
		testenv.Must(t, err)
		log, _, err := OpenLog(&Experiment{Request: r}, file, 1, t.Logf)
		want, wantSpare := c.log, c.spare
		if c.problem == "" {
			testenv.Must(t, err)
			if note := BacklogNote(r.Path); note != "" { // A kill now would merge it again.
				t.Errorf("%s: %s", name, note)
			}
			testenv.Must(t, log.Close())
			want, wantSpare = after, ""
		} else if err == nil || !strings.Contains(err.Error(), c.problem) {
			t.Errorf("%s: got %v", name, err)
		}
		if got, spare := testenv.Read(t, r.Path), testenv.Read(t, durable.SparePath(r.Path)); got != want || spare != wantSpare {
			t.Errorf("%s: the log is %q and the spare %q", name, got, spare)
		}
		file.Unlock()
	}
}

func TestBacklogIsWrittenAsDocumented(t *testing.T) {
	content, err := backlogRequest.encodeBacklog(backlog{changes: []change{{kgopt.Point{"n": 1, "k": "a"}, &Result{Values: []float64{0.1}}}}})
	testenv.Must(t, err)
	if !strings.HasPrefix(sampleBacklog, string(content)) || !strings.Contains(testenv.Read(t, "../../../../docs/log-format.md"), strings.TrimSpace(string(content))) {
		t.Errorf("got %s", content)
	}
}

func FuzzBacklog(f *testing.F) {
	f.Add([]byte(sampleBacklog + `{"log_sha256":"00","covers":2}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		b, err := backlogRequest.decodeBacklog(content)
		if err != nil {
			return
		}
		written, err := backlogRequest.encodeBacklog(b)
		testenv.Must(t, err)
		if again, err := backlogRequest.decodeBacklog(written); err != nil || !reflect.DeepEqual(again.changes, b.changes) || again.covered != b.covered {
			t.Errorf("%+v came back as %+v, %v", b, again, err)
		}
		if _, err := backlogRequest.changed(nil, b.changes, true); err != nil {
			t.Error(err)
		}
	})
}
