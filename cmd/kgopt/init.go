package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init FILE --maximize COL [--param SPEC]... [flags]",
		Short: "Write down the study, so that the other commands need no flags",
		Long: `Write a short study file beside FILE, with all that the flags give and all that
is assumed from the data: coffee.kgopt.toml for coffee.csv. The other commands
read it, and you can edit it. FILE itself is not changed, and need not exist.

With no --param, the other columns are the parameters.

` + paramHelp,
		Example: `  kgopt init coffee.csv --maximize taste
  kgopt init glue.csv --maximize strength --param resin=20:80 --param filler=20:80 --require 'resin + filler = 100'`,
		Args: oneFile,
	}
	force := cmd.Flags().Bool("force", false, "replace a study file that is there, keeping nothing of it")
	flags := addStudyFlags(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error { return flags.writeStudyFile(args[0], *force) }
	return cmd
}

func (f *studyFlags) writeStudyFile(data string, force bool) error {
	p, err := emptyPlan(data)
	if err != nil {
		return err
	}
	name := definition.PathBeside(data)
	file, err := durable.Lock(name)
	if err != nil {
		return err
	}
	defer file.Unlock()
	if _, err := os.Lstat(name); err == nil && !force {
		return experiment.Misusef("%s is there already; edit it, or replace it with --force", name)
	}
	if err := f.apply(p); err != nil {
		return err
	}
	s, err := p.open(f.cmd.ErrOrStderr(), false)
	if err != nil {
		return err
	}
	defer s.close()
	remark := ""
	if len(p.Params) == 0 {
		remark = "The parameters were assumed from the data: check their types and ranges."
	}
	p.Adopt(s.Experiment)
	p.File.MapPaths(func(path string) string { return relativeTo(filepath.Dir(name), path) })
	content, err := p.Format(remark)
	if err != nil {
		return err
	}
	if err := file.Replace(content); err != nil {
		return err
	}
	say(s.stderr, "wrote %s; the other commands now need only the name of the data", name)
	return nil
}

// relativeTo lets the folder be moved or shared. Where no relative path leads to the file, it is absolute.
func relativeTo(folder, path string) string {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	base, _ := filepath.Abs(folder) // It fails as the call above does.
	relative, err := filepath.Rel(base, absolute)
	if err != nil || !experiment.SameFile(filepath.Join(folder, relative), path) {
		return absolute
	}
	return filepath.ToSlash(relative)
}
