package serve

import (
	"encoding/base64"
	"encoding/json"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func reading(t *testing.T, study, content string) object {
	file := `,"file":{"content":"` + base64.StdEncoding.EncodeToString([]byte(content)) + `"}`
	r := send(t, call("read", study, "[]", file))[0]
	if r.Error != nil {
		t.Fatal(r.Error)
	}
	return r.Result.(object)
}

func asJSON(t *testing.T, v any) string {
	text, err := json.Marshal(v)
	testenv.Must(t, err)
	return string(text)
}

func TestAFileThatWasWrittenReadsBackAsTheSameStudy(t *testing.T) {
	const pending = `[{"a":0.25,"d":1,"f":"s","k":"v"}]`
	told := strings.Replace(richTrials, "}}]", `},"extras":{"lot":"007","mass":1.5}},{"params":{"a":1,"k":"v","d":1,"f":"s"}}]`, 1)
	written := send(t, call("csv", rich, told, `,"pending":`+pending))[0].Result.(object)["csv"].(string)
	got := reading(t, rich, written)
	var study object
	testenv.Must(t, json.Unmarshal([]byte(rich), &study))
	study["params"] = got["params"]
	for _, trial := range got["trials"].([]any) {
		delete(trial.(object), "row")
	}
	again := send(t, call("csv", asJSON(t, study), asJSON(t, got["trials"]), `,"pending":`+asJSON(t, got["pending"])))[0]
	if again.Error != nil || again.Result.(object)["csv"] != written || asJSON(t, got["pending"]) != pending || !strings.Contains(written, "007,1.5") {
		t.Errorf("%s reads as %v, and is written as %v (%v)", written, got, again.Result, again.Error)
	}
}

func TestAFileMayExceedTheLimitOfAText(t *testing.T) {
	got := reading(t, `{"objectives":[{"name":"y","goal":"minimize"}]}`, "x,y\n"+strings.Repeat("0.5,1\n2,3\n", maxText/8))
	const want = `[{"high":2,"log":false,"low":0.5,"name":"x","type":"real","when":[]}]`
	if params := asJSON(t, got["params"]); params != want || len(got["trials"].([]any)) != maxText/4 {
		t.Errorf("the parameters are %s", params)
	}
}

func TestAStudyFileReadsBackAsTheSameStudy(t *testing.T) {
	written := send(t, call("write_study_file", rich, "[]", ""))[0].Result.(object)["toml"].(string)
	file := `,"file":{"content":"` + base64.StdEncoding.EncodeToString([]byte(written)) + `"}`
	study := asJSON(t, send(t, call("read_study_file", "null", "[]", file))[0].Result.(object)["study"])
	replies := send(t, call("ask", rich, richTrials, ""), call("ask", study, richTrials, ""))
	if replies[0].Error != nil || asJSON(t, replies[0]) != asJSON(t, replies[1]) {
		t.Errorf("%s\nreads as %s, and the replies are %v", written, study, replies)
	}
}
