package main

import (
	"strings"
	"testing"
)

// The flags of release 9a7df36, with each fixed value that it took. Nothing may leave these lists.
const (
	releasedForAll = `--maximize=y --minimize=y --param=x=0:1 --param=k=a,b --constraint=c<=1 --ignore=id --candidates=pool.csv
		--noise=0.5 --noise-column=sd --size=8 --seed=18446744073709551615 --threads=2 --device=cpu --device=cuda
		--encoding=shift_jis --decimal=point --decimal=comma --help -h
		--method=one-shot-hybrid --method=one-shot --method=hybrid --method=monte-carlo --method=discrete
		--method=log-ei --method=ucb --method=thompson --method=random `
	releasedFormats = `--format=table --format=csv --format=json `
)

var releasedFlags = map[string]string{
	"suggest":               releasedForAll + releasedFormats + "--count=3 --append",
	"best":                  releasedForAll + releasedFormats,
	"report":                releasedForAll + "--out=-",
	"run":                   releasedForAll + releasedFormats + "--log=log.csv --budget=30 --workers=4 --timeout=1h30m",
	"completion bash":       "--no-descriptions",
	"completion zsh":        "--no-descriptions",
	"completion fish":       "--no-descriptions",
	"completion powershell": "--no-descriptions",
	"":                      "--version --help -h",
}

// --help ends a command once its flags are parsed.
func TestEveryReleasedFlagStillParses(t *testing.T) {
	for name, flags := range releasedFlags {
		for flag := range strings.FieldsSeq(flags) {
			o := succeed(t, words(name, append(strings.SplitN(flag, "=", 2), "--help")...)...)
			wantText(t, o.stdout, "Usage:\n  kgopt "+name)
		}
		if o := try(t, words(name, "--never-released", "x", "--help")...); o.status != 2 {
			t.Errorf("%q: --help hides an unknown flag, so this test sees nothing", name)
		}
	}
}
