package command

import (
	"os"
	"strconv"
	"strings"
	"syscall"
)

// dieWithParent covers the moment before the Guard knows of the command.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGTERM }

// members returns the family's living processes, if /proc lists any at all.
func (f *family) members() (living []processStat, listed bool) {
	all := processes()
	related := map[int]bool{}
	for grew := true; grew; {
		grew = false
		for _, p := range all {
			if !related[p.pid] && (p.session == f.leader || related[p.parent] || f.known[p.process]) {
				related[p.pid], f.known[p.process], grew = true, true, true
				if !p.dead && p.group > 1 {
					living = append(living, p)
				}
			}
		}
	}
	return living, len(all) > 0
}

// groups returns the members' process groups. Programs such as timeout and
// mpirun put their children in new ones.
func (f *family) groups() (groups map[int]bool, listed bool) {
	members, listed := f.members()
	groups = map[int]bool{}
	for _, p := range members {
		groups[p.group] = true
	}
	return groups, listed
}

// A process is named with its start time, since numbers are used again.
type process struct {
	pid     int
	started string
}

type processStat struct {
	process
	parent, group, session int
	dead, isSrun           bool
}

// processes reads /proc/PID/stat, whose fields proc(5) lists.
func processes() []processStat {
	entries, _ := os.ReadDir("/proc")
	var all []processStat
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		data, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		// The program's name, in brackets, may itself hold spaces and brackets.
		fields := strings.Fields(string(data)[strings.LastIndexByte(string(data), ')')+1:])
		if len(fields) < 20 {
			continue
		}
		number := func(i int) int { n, _ := strconv.Atoi(fields[i]); return n }
		dead := fields[0] == "Z" && number(17) <= 1 // with no thread left
		all = append(all, processStat{process{pid, fields[19]}, number(1), number(2), number(3), dead, strings.Contains(string(data), " (srun) ")})
	}
	return all
}
