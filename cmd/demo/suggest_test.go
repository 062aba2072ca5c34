package main

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
)

// oneObservation has a closed form far from its point: the two are independent.
const oneObservation = `{"name": "one", "lower": [0], "upper": [100], "x": [[30]], "y": [12], "note": "ignored",
	"model": {"kernel": "rbf", "lengthscales": [2], "signal_variance": 4, "prior_mean": 10, "noise_variance": 1e-6}}`

func answersTo(t *testing.T, cases, flags string) []answer {
	t.Helper()
	var answers []answer
	for line := range strings.Lines(mustInvoke(t, "["+cases+"]", "suggest "+flags+" -")) {
		var a answer
		if err := json.Unmarshal([]byte(line), &a); err != nil {
			t.Fatal(err)
		}
		answers = append(answers, a)
	}
	return answers
}

func TestSuggestUsesTheCasesModel(t *testing.T) {
	a := answersTo(t, oneObservation, "")[0]
	const farAway = 2 * 0.0833155 // the prior sd times φ(1) − Φ(−1)
	if a.Name != "one" || math.Abs(a.Recommended[0]-30) > 0.01 || math.Abs(a.X[0]-30) > 6 || a.Seconds <= 0 {
		t.Errorf("got %+v", a)
	}
	if a.KG == nil || *a.KG < farAway || *a.KG > 2/math.Sqrt(2*math.Pi) {
		t.Errorf("KG %v is below that of a far point, or above what the prior sd allows", a.KG)
	}
}

func TestSuggestRunsOnGorgonia(t *testing.T) {
	want, got := answersTo(t, oneObservation, "")[0], answersTo(t, oneObservation, "-device gorgonia")[0]
	if math.Abs(*got.KG / *want.KG - 1) > 1e-6 {
		t.Errorf("KG is %v, and on the CPU %v", *got.KG, *want.KG)
	}
}

func TestSuggestFitsWithoutAModelAndFillsWithoutData(t *testing.T) {
	answers := answersTo(t, `
		{"name": "fitted", "lower": [0], "upper": [6], "x": [[0], [1], [2], [4], [5], [6]], "y": [-9, -4, -1, -1, -4, -9]},
		{"name": "empty", "lower": [1, 5], "upper": [2, 5], "x": [], "y": []}`, "-seed 3")
	if fitted := answers[0]; math.Abs(fitted.Recommended[0]-3) > 0.2 || fitted.KG == nil {
		t.Errorf("got %+v", fitted)
	}
	if empty := answers[1]; empty.X[0] < 1 || empty.X[0] > 2 || empty.X[1] != 5 || empty.KG != nil || empty.Recommended != nil {
		t.Errorf("got %+v", empty)
	}
}

// spoiltCases says what to replace in oneObservation, and what the error must then say.
var spoiltCases = [][3]string{
	{`"name": "one",`, ``, "case 2: name is missing"},
	{`"lower": [0],`, ``, `case 2 ("one"): lower is missing`},
	{`[100]`, `[100, 1]`, "upper has 2"},
	{`[100]`, `[-1]`, "is above upper"},
	{`[[30]]`, `[[30, 1]]`, "point 1 of x"},
	{`[[30]]`, `[30]`, "x cannot hold a JSON number"},
	{`[12]`, `[12, 13]`, "y has 2 values"},
	{`[12]`, `[null]`, "null"},
	{`[12]`, `["12"]`, "y cannot hold a JSON string"},
	{`[12]`, `[1e999]`, "1e999"},
	{`[12]`, `[NaN]`, "line 2"},
	{`"y"`, `"values"`, "x or y is missing"},
	{`"rbf"`, `"cubic"`, "matern52"},
	{`[2]`, `[2, 2]`, "lengthscales has 2"},
	{`[2]`, `[0]`, "lengthscales must be positive"},
	{`"signal_variance": 4,`, ``, "signal_variance"},
	{`"prior_mean": 10,`, ``, "prior_mean"},
	{`1e-6`, `-1`, "noise_variance"},
	{oneObservation, `7`, "want a JSON object"},
}

func spoilt(change [3]string) string {
	return "[" + oneObservation + "," + strings.Replace(oneObservation, change[0], change[1], 1) + "]"
}

func TestABadCaseIsNamedBeforeAnyIsAnswered(t *testing.T) {
	inputs := map[string]string{"": "line 1", "null": "array of cases", oneObservation: "array of cases"}
	for _, change := range spoiltCases {
		inputs[spoilt(change)] = change[2]
	}
	for input, want := range inputs {
		if status, out, err := invoke(t, input, "suggest -"); status != exitFailure || out != "" || !strings.Contains(err, want) {
			t.Errorf("status %d, output %q, error %q; want %q", status, out, err, want)
		}
	}
}

func FuzzParseCases(f *testing.F) {
	f.Add([]byte("[" + oneObservation + "]"))
	for _, change := range spoiltCases {
		f.Add([]byte(spoilt(change)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		cases, _ := parseCases(data)
		for _, c := range cases {
			consistent := len(c.X) == len(c.Y) && len(c.Lower) == len(c.Upper)
			for _, x := range c.X {
				consistent = consistent && len(x) == len(c.Lower)
			}
			if !consistent || c.Model != nil && len(c.Model.hyperparameters().Lengthscales) != len(c.Lower) {
				t.Errorf("accepted %+v", c)
			}
		}
	})
}
