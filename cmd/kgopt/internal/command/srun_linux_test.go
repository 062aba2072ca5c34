package command

import (
	"maps"
	"strings"
	"testing"
)

const stepListing = `StepId=8.1 UserId=500 State=RUNNING Name=sim SrunHost:Pid=login1:41
StepId=8_3.0 UserId=ada(500) State=RUNNING Name=x SrunHost:Pid=login1:9 SrunHost:Pid=login1.example:42
StepId=9.0 UserId=500 State=RUNNING Name=sim SrunHost:Pid=login2:43
StepId=10.0 UserId=501 State=RUNNING Name=sim SrunHost:Pid=login1:44
StepId=11.batch UserId=500 State=RUNNING Name=batch SrunHost:Pid=login1:45
`

func TestOnlyOurOwnStepsAreFound(t *testing.T) {
	if got := parseSteps(stepListing, "login1.example", 500); !maps.Equal(got, map[int]string{41: "8.1", 42: "8_3.0"}) {
		t.Errorf("got %v", got)
	}
}

func FuzzParseSteps(f *testing.F) {
	f.Add(stepListing)
	f.Fuzz(func(t *testing.T, listing string) {
		for _, step := range parseSteps(listing, "login1", 500) {
			// scancel would take anything else for a whole job, or an option.
			if job, number, _ := strings.Cut(step, "."); job == "" || number == "" || strings.Trim(job+number, "0123456789_+") != "" {
				t.Errorf("got the step %q", step)
			}
		}
	})
}
