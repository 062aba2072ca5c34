package table

import "testing"

func TestNearestFindsASlipAndNothingElse(t *testing.T) {
	names := []string{"low", "log", "high", "Temperature (K)", "x"}
	for given, want := range map[string]string{
		"hihg": "high", "lo": "low", "temprature(K)": "Temperature (K)", "y": "", "command": "", "": "",
	} {
		if got := Nearest(names, given); got != want {
			t.Errorf("%q is taken for %q, want %q", given, got, want)
		}
	}
}
