package serve

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func repeated(entry string, count int) string {
	return "[" + strings.Repeat(entry+",", count-1) + entry + "]"
}

func TestAHugeRequestIsRefusedBeforeItIsDecoded(t *testing.T) {
	inStudy := func(key, value string) string {
		return call("ask", strings.Replace(line, `"seed":3`, key+":"+value, 1), trials, "")
	}
	for _, c := range []struct{ request, want string }{
		{call("ask", line, repeated("0", 3_000_000), ""), `"trials" exceeds the limit of 100000`},
		{call("ask", line, trials, `,"pending":`+repeated("{}", 2_000_000)), `"pending" exceeds the limit of 5000`},
		{call("predict", line, trials, `,"points":`+repeated("{}", 2_000_000)), `"points" exceeds the limit of 100000`},
		{call("nearest", line, trials, `,"keep":`+repeated(`"x"`, 2_000)), `"keep" exceeds the limit of 1000`},
		{inStudy(`"constraints"`, repeated(`"c<=1"`, 5_000)), `"constraints" exceeds the limit of 200`},
		{inStudy(`"C\u006fnstraints"`, repeated(`"c<=1"`, 201)), `"constraints" exceeds the limit of 200`},
		{inStudy(`"rules"`, repeated(`"x<=1"`, 201)), `"rules" exceeds the limit of 200`},
		{inStudy(`"params"`, repeated("{}", 2_000_000)), `"params" exceeds the limit of 1000`},
		{inStudy(`"candidates"`, repeated("{}", 2_000_000)), `"candidates" exceeds the limit of 1000000`},
		{inStudy(`"candidates"`, repeated(repeated("0", 1_000), 5_001)), "limit of 5000000 values"},
		{inStudy(`"candidates"`, "[{"+strings.Repeat(`"x":0,`, 1_000)+`"x":0}]`), "limit of 1000 keys"},
		{inStudy(`"rules"`, `["`+strings.Repeat("x+", maxText)+`x<=1"]`), "limit of 64 KiB"},
		{inStudy(`"seed"`, strings.Repeat("[", 100)), "limit of 32 levels"},
	} {
		var before, after runtime.MemStats
		request := []byte(c.request)
		runtime.ReadMemStats(&before)
		answer := string(new(server).answer(t.Context(), request))
		runtime.ReadMemStats(&after)
		if !strings.Contains(answer, strings.ReplaceAll(c.want, `"`, `\"`)) || !strings.Contains(answer, `"invalid"`) {
			t.Errorf("%.200s gives %.200s, not %s", c.request, answer, c.want)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
			t.Errorf("%.200s took %d bytes to refuse", c.request, used)
		}
	}
}

func TestValuesThatAreLeftOutCountTowardsTheLimit(t *testing.T) {
	var limits []string
	for i := range 100 {
		limits = append(limits, fmt.Sprintf(`"c%d<=0"`, i))
	}
	study := strings.Replace(line, `"seed":3`, `"constraints":[`+strings.Join(limits, ",")+"]", 1)
	r := send(t, call("predict", study, trials, `,"points":`+repeated("{}", 100_000)))[0]
	if r.Error == nil || !strings.Contains(r.Error.Message, "limit of 5000000 values") {
		t.Errorf("got the error %v", r.Error)
	}
}

func TestARefusalHasTheRequestsID(t *testing.T) {
	request := `{"id":"a,b","version":1,"method":"ask","trials":` + repeated("0", 200_000) + "}"
	if r := send(t, request)[0]; r.Error == nil || string(r.ID) != `"a,b"` {
		t.Errorf("got the id %s and the error %v", r.ID, r.Error)
	}
}

func TestARequestAtTheLimitsIsServed(t *testing.T) {
	commas := strings.Repeat(`,[\"`, 2_000)
	study := strings.Replace(line, `"y"`, `"y`+commas+`"`, 1)
	if r := send(t, call("status", study, "[]", `,"pending":`+repeated(`{"x":0}`, listLimits["pending"])))[0]; r.Error != nil {
		t.Error(r.Error)
	}
}

func TestTheManualStatesEachLimit(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/serve.md")
	testenv.Must(t, err)
	rows := strings.Split(strings.ReplaceAll(string(page), ",", ""), "\n")
	for key, limit := range listLimits {
		found := false
		for _, row := range rows {
			found = found || strings.Contains(row, "`"+key+"`") && strings.Contains(row, fmt.Sprintf("| %d |", limit))
		}
		if !found {
			t.Errorf("no row gives %d for %s", limit, key)
		}
	}
}
