package serve

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

const (
	informed = `{"params":[{"name":"x","type":"real","low":0,"high":1},` +
		`{"name":"k","type":"choice","choices":["u","v","w"],` +
		`"descriptors":[{"choice":"u","values":[1,null]},{"choice":"v","values":[2,5]},` +
		`{"choice":"w","values":[4,6]}]}],` +
		`"objectives":[{"name":"y","goal":"minimize"}],"forbidden":["k=w and x>0.5"],"same":["k"],` +
		`"context":{"date":"2024-05-06","lot":"b"},"blocks":["day"],"earlier":[{"name":"old","trials":[` +
		`{"params":{"x":0.1},"values":{"y":30}},{"params":{"x":0.5,"k":"q"},"values":{"y":10}},{"params":{"x":2}}]}]}`
	firstInformed = `{"params":{"x":0,"k":"u","date":"2024-05-01"},"values":{"y":3},"blocks":{"day":"mon"}},` +
		`{"params":{"x":0.4,"k":"v"},"values":{"y":1},"blocks":{"day":"tue"}},` +
		`{"params":{"x":1,"k":"u"},"values":{"y":4},"blocks":{"day":"mon"}}`
	laterInformed = `,{"params":{"x":0.7,"k":"v","lot":"a","date":"2023-01-01"},"values":{"y":9}},` +
		`{"params":{"x":0.2,"k":"v","lot":"a"},"values":{"y":12}}`
)

func text(t *testing.T, r reply) string {
	encoded, err := json.Marshal(r)
	testenv.Must(t, err)
	return string(encoded)
}

func TestAStudyTakesWhatIsKnown(t *testing.T) {
	all := "[" + firstInformed + laterInformed + "]"
	model := call("model", informed, all, "")
	replies := send(t, call("recommend", informed, "["+firstInformed+"]", ""), model, call("csv", informed, all, ""))
	for i, wanted := range [][]string{
		{`"date":"2024-05-06"`, `"lot":"b"`},
		{`"trust":{"lot=a":`, `"old":`, `"shifts":{"day":{"mon":`},
		{`x,k,date,lot,day,y,kgopt_failure\n0,u,2024-05-01,b,mon,3,\n`},
	} {
		for _, want := range wanted {
			if got := text(t, replies[i]); !strings.Contains(got, want) {
				t.Errorf("%s is not in %s", want, got)
			}
		}
	}
	// The later trials widened the contexts, which the study that the server had kept must not hide.
	if fresh := send(t, model)[0]; !reflect.DeepEqual(fresh, replies[1]) {
		t.Errorf("a new server gives %v, and the old one %v", fresh, replies[1])
	}
}

func TestWhatIsKnownSurvivesAStudyFile(t *testing.T) {
	toml := send(t, call("write_study_file", informed, "[]", ""))[0].Result.(object)["toml"].(string)
	content, err := json.Marshal([]byte(toml))
	testenv.Must(t, err)
	read := send(t, call("read_study_file", "null", "[]", fmt.Sprintf(`,"file":{"content":%s}`, content)))[0]
	again, err := json.Marshal(read.Result.(object)["study"])
	testenv.Must(t, err)
	ask := func(study string) reply { return send(t, call("ask", study, "["+firstInformed+"]", `,"count":2`))[0] }
	if before, after := ask(informed), ask(string(again)); before.Error != nil || !reflect.DeepEqual(before, after) {
		t.Errorf("%s\ngives %s, and before %s", toml, text(t, after), text(t, before))
	}
}

func TestEarlierTrialsCountTowardsTheLimitOnValues(t *testing.T) {
	study := fmt.Sprintf(`{"params":%s,"earlier":[{"name":"old","trials":%s}]}`,
		repeated("{}", 100), repeated("{}", 50_001))
	if r := send(t, call("status", study, "[]", ""))[0]; r.Error == nil || !strings.Contains(r.Error.Message, "5000000") {
		t.Errorf("the reply is %s", text(t, r))
	}
}

func TestMistakesAboutWhatIsKnown(t *testing.T) {
	changed := func(old, new string) string { return call("status", strings.Replace(informed, old, new, 1), "[]", "") }
	for request, want := range map[string]string{
		changed(`"y":30`, `"yy":30`):                                                        `has a value for "yy"`,
		changed(`"choice":"w"`, `"choice":"v"`):                                             `"v" twice`,
		changed(`"choice":"w"`, `"choice":"z"`):                                             `"w"`,
		changed(`"lot":"b"`, `"lot":[1]`):                                                   "a number or a text",
		call("status", informed, `[{"params":{"x":0,"k":"u"},"blocks":{"dya":"mon"}}]`, ""): `"dya"`,
		call("status", informed, `[{"params":{"x":0,"k":"u","date":"soon"}}]`, ""):          "soon",
		// A name is only ever a name: the server opens no file.
		call("read", line, "[]", `,"file":{"content":"","earlier":[{"name":"serve.go"}]}`): `a "content"`,
	} {
		if r := send(t, request)[0]; r.Error == nil || !strings.Contains(r.Error.Message, want) {
			t.Errorf("the reply is %s, want %s", text(t, r), want)
		}
	}
}
