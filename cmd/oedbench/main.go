// Command oedbench finds the few CT projection angles that are worth measuring.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/internal/version"
)

// The exit statuses.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

func main() {
	memory.UseHugePages()
	memory.TuneCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second interrupt kills
	os.Exit(launch(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func newRoot(c *console) (*cobra.Command, *profiling) {
	root := &cobra.Command{
		Use:   "oedbench",
		Short: "Find the few CT projection angles that are worth measuring",
		Long: `oedbench finds the few CT projection angles that are worth measuring.

It simulates a scan of training images, reconstructs them under constraints,
and moves the views to where the reconstructions are best.`,
		Example:       "  oedbench design bracket --views 8 --tv auto\n  oedbench risk slices.npy --angles 0:180:30",
		Version:       version.String(),
		SilenceErrors: true, SilenceUsage: true,
	}
	root.PersistentFlags().BoolVar(&c.json, "json", false, "print one JSON object on standard output, and nothing else there")
	profiles := addProfilingFlags(root.PersistentFlags())
	root.AddCommand(forRanks(designCommand(c)), forRanks(selectCommand(c)), forRanks(riskCommand(c)), sweepCommand(c), forRanks(benchCommand(c)))
	root.AddCommand(projectCommand(c), reconstructCommand(c), locateCommand(c), inspectCommand(c), generateCommand(c), paperCommand(c), profileCommand(c, profiles), versionCommand(c))
	root.SetVersionTemplate("oedbench {{.Version}}\n")
	root.SetOut(c.out)
	root.SetErr(c.err)
	groupFlagsInHelp(root)
	addCompletion(root)
	return root, profiles
}

// run runs a command line and returns its exit status.
func (c *console) run(ctx context.Context, args []string) int {
	root, profiles := newRoot(c)
	started := false // errors before the command itself starts are cobra's, about usage
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		started = true
		if err := c.checkIdle(cmd); err != nil || !c.isRoot() {
			return err
		}
		return profiles.start(args)
	}
	root.SetArgs(args)

	cmd, err := root.ExecuteContextC(ctx)
	if errors.Is(err, errIdle) {
		err = nil
	} else if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok && errors.Is(bad, engine.ErrInvalid) {
		err = bad.Unwrap() // a setting's own message
	} else if err != nil && !started {
		err = usage("%s (see '%s --help')", strings.Join(strings.Fields(err.Error()), " "), cmd.CommandPath())
	}
	err = c.team.Leave(profiles.finish(c, err))
	switch {
	case err == nil:
		return 0
	case errors.Is(err, context.Canceled):
		c.notice("oedbench: interrupted")
		return exitInterrupted
	}
	c.notice("oedbench: %v", err)
	if errors.Is(err, engine.ErrInvalid) {
		return exitUsage
	}
	return exitFailure
}

// usage is an error that the command line or an input file is to blame for.
func usage(format string, args ...any) error { return fault.Invalid(format, args...) }

// oneArgument accepts exactly one argument, and says what it is for.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument, %s, and got %d", cmd.Name(), what, len(args))
		}
		return nil
	}
}
