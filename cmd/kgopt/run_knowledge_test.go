//go:build unix

package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func TestARunSharesASettingAmongItsWorkers(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	// The oven's lock is a link, whose target is the temperature. A command fails if it finds another.
	const oven = `ln -s "$2" "$0/oven-$1"; for other in "$0"/oven-*; do
		heat=$(readlink "$other") && [ "$heat" != "$2" ] && exit 1; done
		sleep 0.0$(echo $1 | cut -c3); rm "$0/oven-$1"; `
	succeed(t, append(b.args("--param T=20:90 --same T --workers 3 --budget 11", oven+printHill), "{T}")...)
	var heats []string
	for _, row := range b.rows() {
		if heats = append(heats, row[1]); row[2] == "failed" {
			t.Errorf("two temperatures were in the oven: %v", row)
		}
	}
	for batch := range slices.Chunk(heats, 3) {
		if len(slices.Compact(slices.Clone(batch))) != 1 || len(heats) != 11 {
			t.Fatalf("the temperatures are %v", heats)
		}
	}
}

func TestARunInANewContextResumesAsItWouldHaveGoneOn(t *testing.T) {
	t.Parallel()
	old := "x,machine,day,y\n0.1,old,mon,1\n0.4,old,mon,8\n0.6,old,tue,9\n0.9,old,tue,5\n0.7,old,,\n0.2,new,sun,\n"
	var logs []string
	for _, budgets := range [][]string{{"7"}, {"3", "7"}} {
		b := newBench(t)
		testenv.Must(t, os.WriteFile(b.log, []byte(old), 0o600))
		for _, budget := range budgets {
			o := succeed(t, b.args("--context machine=new --block day=wed --budget "+budget, printHill)...)
			wantText(t, o.stderr, "row 6 is pending under another context")
		}
		logs = append(logs, testenv.Read(t, b.log))
	}
	if logs[0] != logs[1] || strings.Count(logs[0], ",new,wed,") != 6 || !strings.Contains(logs[0], "0.2,new,sun,8.4") {
		t.Errorf("unbroken:\n%s\nresumed:\n%s", logs[0], logs[1])
	}
}
