package command

import (
	"strings"
	"testing"
	"time"
)

func TestOutagesAreToldFromFailures(t *testing.T) {
	const refusal, step = "srun: error: Unable to allocate resources: ", "slurmstepd: error: *** STEP 9.0 ON n1 CANCELLED AT 2025-01-02T03:04:05 "
	for line, isOutage := range map[string]bool{
		refusal + "Required partition not available (inactive or drain)":         true,
		refusal + "Unable to contact slurm controller (connect failure)":         true,
		refusal + "Socket timed out on send/recv operation":                      true,
		refusal + "Requested node configuration is not available":                false,
		refusal + "Job/step already completing or completed":                     false,
		refusal + "MaxJobCount limit reached":                                    true,
		refusal + "Unexpected missing socket error":                              true,
		refusal + "Message receive failure":                                      true,
		refusal + "Rate limit exceeded, please retry later":                      true,
		refusal + "Partition in DOWN state":                                      true,
		refusal + "Connection refused":                                           true,
		refusal + "Memory specification can not be satisfied":                    false,
		"srun: error: Something is wrong with the boot of the nodes.":            true,
		"srun: error: Nodes n[1-3] are still not ready":                          true,
		"srun: error: Application launch failed: Job prolog failed":              true,
		"solver: Connection refused":                                             false,
		refusal + "Invalid partition name specified":                             false,
		step + "DUE TO NODE FAILURE, SEE SLURMCTLD LOG FOR DETAILS ***":          true,
		step + "DUE TO JOB REQUEUE ***":                                          true,
		step + "DUE TO TIME LIMIT ***":                                           false,
		step + "***":                                                             false,
		"srun: error: Unable to create step for job 4: Job is pending execution": true,
		"solver: Node failure on mesh 3":                                         false,
	} {
		c := newComplaints()
		if _, _ = c.Write([]byte(line + "\n")); (c.lost+c.refused != "") != isOutage {
			t.Errorf("%s: got %q and %q", line, c.lost, c.refused)
		}
	}
}

func TestOutageWaitsAreAsDocumented(t *testing.T) {
	waits, total := OutageWaits(), time.Duration(0)
	for _, wait := range waits {
		total += wait
	}
	if len(waits) != 15 || waits[0] != time.Second || waits[14] != 10*time.Minute || total.Round(time.Minute) != 67*time.Minute {
		t.Errorf("got %v", waits)
	}
}

func inAllocationOfFour(name string) string {
	return map[string]string{"SLURM_JOB_ID": "7", "SLURM_NTASKS": "4"}[name]
}

func TestAllocationWarning(t *testing.T) {
	for line, want := range map[string]string{
		"srun ./sim":                            "4 copies",
		"nice /usr/bin/srun --exact ./sim -n 1": "4 copies",
		"srun -n1 ./sim --exact":                "wait for each other",
		"srun -n1 --exact ./sim":                "",
		"srun --time 5 --ntasks=2 -c 2 ./sim":   "",
		"./sim":                                 "",
	} {
		template := Template(strings.Fields(line))
		if got := template.AllocationWarning(inAllocationOfFour, 2); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
		if got := template.AllocationWarning(func(string) string { return "" }, 2); got != "" {
			t.Errorf("%s, outside an allocation: got %q", line, got)
		}
	}
}

// The right line stays right, whatever the program's own arguments.
func FuzzAllocationWarning(f *testing.F) {
	f.Add("- -n --x=1 -- -c")
	f.Fuzz(func(t *testing.T, line string) {
		if got := append(Template{"srun", "-n1", "--exact"}, strings.Split(line, " ")...).AllocationWarning(inAllocationOfFour, 2); got != "" {
			t.Error(got)
		}
	})
}
