package command

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// AllocationWarning says what would go wrong with the template's srun inside
// salloc or sbatch, where a bare srun takes the whole allocation. It is empty if all is well.
func (t Template) AllocationWarning(getenv func(string) string, workers int) string {
	at := slices.IndexFunc(t, func(word string) bool { return filepath.Base(word) == "srun" })
	if at < 0 || getenv("SLURM_JOB_ID") == "" {
		return ""
	}
	options := srunOptions(t[at+1:])
	has := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return slices.Contains(options, name) })
	}
	tasks, _ := strconv.Atoi(getenv("SLURM_NTASKS"))
	nodes, _ := strconv.Atoi(getenv("SLURM_JOB_NUM_NODES"))
	const advice = "; write srun -n1 --exact"
	switch copies := max(tasks, nodes); {
	case copies > 1 && !has("-n", "--ntasks"):
		return "inside this allocation, srun starts " + strconv.Itoa(copies) + " copies of each experiment" + advice
	// Both --exclusive and --cpus-per-task imply --exact.
	case workers > 1 && !has("--exact", "--exclusive", "--overlap", "-c", "--cpus-per-task") && getenv("SLURM_EXACT") == "":
		return "inside this allocation, each srun takes all the CPUs of its node, so the workers wait for each other" + advice
	}
	return ""
}

// srunSwitches are the usual options of srun that take no value.
var srunSwitches = []string{"--exact", "--exclusive", "--overlap", "--unbuffered", "-u", "--quiet", "-Q", "--verbose", "-v", "-K", "--kill-on-bad-exit"}

// srunOptions returns the names of the options before the program.
func srunOptions(words []string) (names []string) {
	for i := 0; i < len(words) && len(words[i]) > 1 && words[i][0] == '-' && words[i] != "--"; i++ {
		name, _, _ := strings.Cut(words[i], "=")
		if words[i][1] != '-' {
			name = words[i][:2]
		}
		if names = append(names, name); name == words[i] && !slices.Contains(srunSwitches, name) {
			i++ // its value
		}
	}
	return names
}
