package serve

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

const (
	line   = `{"params":[{"name":"x","type":"real","low":0,"high":1}],"objectives":[{"name":"y","goal":"minimize"}],"seed":3}`
	trials = `[{"params":{"x":0},"values":{"y":3}},{"params":{"x":0.4},"values":{"y":1}},{"params":{"x":0.7},"values":{"y":1.5}},{"params":{"x":1},"values":{"y":4}},{"params":{"x":0.9}}]`
	rich   = `{"params":[{"name":"a","type":"real","low":0,"high":1,"step":0.25},{"name":"n","type":"int","low":1,"high":9,"log":true,"when":[{"parent":"k","values":["u"]}]},` +
		`{"name":"k","type":"choice","choices":["u","v"]},{"name":"d","type":"discrete","values":[1,4]},{"name":"f","type":"ordered","choices":["s","l"]}],` +
		`"objectives":[{"name":"y","goal":"maximize","threshold":0},{"name":"z","goal":"minimize"}],"constraints":["c<=2"],"rules":["a + d <= 4.5"],"fidelity":"f","cost":"t"}`
	richTrials = `[{"params":{"a":0,"n":2,"k":"u","d":1,"f":"l"},"values":{"y":1,"z":2,"c":1,"t":5}},{"params":{"a":0.5,"n":null,"k":"v","d":4,"f":"s"},"values":{"y":2,"z":3,"t":1}}]`
)

func call(method, study, trials, more string) string {
	return fmt.Sprintf(`{"version":1,"method":%q,"study":%s,"trials":%s%s}`, method, study, trials, more)
}

func exchange(t testing.TB, ctx context.Context, in io.Reader) (replies []reply) {
	var out bytes.Buffer
	if err := Serve(ctx, in, &out); err != nil {
		t.Fatal(err)
	}
	for text := range bytes.Lines(out.Bytes()) {
		var r reply
		if err := json.Unmarshal(text, &r); err != nil || (r.Result == nil) == (r.Error == nil) || r.Error != nil && r.Error.Code == "internal" {
			t.Fatalf("the reply is %s: %v", text, err)
		}
		r.Seconds = 0
		replies = append(replies, r)
	}
	return replies
}

func send(t *testing.T, requests ...string) []reply {
	return exchange(t, t.Context(), strings.NewReader(strings.Join(requests, "\n")))
}

func TestAskIsTheLibrarysAnswer(t *testing.T) {
	s, err := kgopt.NewStudy(kgopt.Space{kgopt.Real("x", 0, 1)}, kgopt.Options{Minimize: true, Seed: 3})
	testenv.Must(t, err)
	for _, xy := range [][2]float64{{0, 3}, {0.4, 1}, {0.7, 1.5}, {1, 4}, {0.9, math.NaN()}} {
		testenv.Must(t, s.Tell(kgopt.Point{"x": xy[0]}, xy[1]))
	}
	testenv.Must(t, s.AddPending(kgopt.Point{"x": 0.5}))
	want, err := s.Ask(t.Context())
	testenv.Must(t, err)
	r := send(t, call("ask", line, trials, `,"pending":[{"x":0.5}],"id":["any",7]`))[0]
	if got := r.Result.([]any)[0].(object); got["params"].(object)["x"] != want.Point["x"] || got["gain"] != want.Value || string(r.ID) != `["any",7]` {
		t.Errorf("got %v, and the library gives %+v", r, want)
	}
}

func TestEveryMethodAnswersTheSameWhateverCameBefore(t *testing.T) {
	var requests []string
	for method := range methods {
		requests = append(requests, call(method, line, trials, `,"points":[{"x":0.2}]`), call("ask", line, "[]", `,"count":2`),
			call(method, line, trials, `,"points":[{"x":0.3}],"pending":[{"x":0.1}]`), call(method, rich, richTrials, ""))
	}
	for i, r := range send(t, requests...) {
		if alone := send(t, requests[i])[0]; r.Error != nil || !reflect.DeepEqual(r, alone) {
			t.Errorf("%s gives %v (%v), and alone %v", requests[i], r.Result, r.Error, alone.Result)
		}
	}
}

func TestABadRequestGetsItsCauseAndTheNextIsServed(t *testing.T) {
	changed := func(from, to string) string { return call("ask", strings.Replace(line, from, to, 1), "[]", "") }
	for request, want := range map[string]string{
		"hello":                                                        "invalid character",
		`{"version":1} {}`:                                             "more follows",
		`{"version":2,"method":"hello"}`:                               "speaks 1",
		`{"version":1,"method":"tell"}`:                                "unknown method",
		`{"version":1,"method":"ask"}`:                                 `no "study"`,
		changed(`"seed"`, `"sead"`):                                    `"sead"`,
		changed(`"seed":3`, `"seed":"3"`):                              `"seed" cannot be`,
		changed(`"low":0`, `"low":2`):                                  "lower bound",
		changed(`"real"`, `"float"`):                                   `"float"`,
		changed(`,"high":1`, ``):                                       `needs "low" and "high"`,
		changed(`"minimize"`, `"target"`):                              "with a target",
		call("recommend", line, "[]", ""):                              "no_data",
		call("ask", line, "[]", `,"count":0`):                          "0 points",
		call("ask", line, `[{"params":{"x":0},"values":{"w":1}}]`, ""): `trial 0: there is a value for "w"`,
		call("ask", line, `[{"params":{},"values":{"y":1}}]`, ""):      `"x" is missing`,
		strings.Repeat("x", MaxLine+1):                                 "exceeds the limit",
	} {
		replies := send(t, request, "", call("recommend", line, trials, ""))
		if len(replies) != 2 || replies[0].Error == nil || !strings.Contains(fmt.Sprint(*replies[0].Error), want) || replies[1].Error != nil {
			t.Errorf("%.200s gives %v, not %s", request, replies[0].Error, want)
		}
	}
}

func TestTheManualsRequestIsServed(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/serve.md")
	testenv.Must(t, err)
	request := regexp.MustCompile("(?s)```json\r?\n(.*?)```").FindSubmatch(page)[1]
	if r := send(t, strings.Join(strings.Fields(string(request)), " ")); r[0].Error != nil {
		t.Error(r[0].Error)
	}
}

func FuzzServe(f *testing.F) {
	for method := range methods {
		f.Add(call(method, line, trials, `,"points":[{"x":0.2}],"keep":["x"]`))
		f.Add(call(method, rich, richTrials, `,"count":2`))
	}
	f.Fuzz(func(t *testing.T, request string) {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond) // a sound request may be a long one
		defer cancel()
		replies := exchange(t, ctx, strings.NewReader(request+"\n"+`{"version":1,"method":"hello"}`))
		if last := replies[len(replies)-1]; last.Error != nil {
			t.Errorf("the next request gives %v", last.Error)
		}
	})
}
