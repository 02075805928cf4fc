// Command sdr-jadce says which devices sent their pilots, and what their channels are, from the samples of an array.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/logging"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

func init() {
	cobra.EnableCommandSorting = false // help lists the commands in the order in which a new user needs them
	cobra.EnableCaseInsensitive = true
}

func main() {
	os.Exit(execute(interruptible(), os.Args[1:], os.Stdout, standardError))
}

// execute returns the exit code.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	messages := logging.NewStream(stderr, args)
	defer messages.Flush(ctx.Done())
	root, hasStarted := newRoot(), false
	root.PersistentPreRun = func(*cobra.Command, []string) { hasStarted = true }
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(messages)
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.SetOut(messages) // its only words of its own repeat a topic that it does not know
	}
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if !errors.As(err, new(loggedError)) {
		fmt.Fprintln(messages, "sdr-jadce:", err)
	}
	if refusal.Is(err) || !hasStarted {
		return 2
	}
	return 1
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "sdr-jadce",
		Short:         "Finds the active devices and their channels in a grant-free massive-MIMO uplink",
		Example:       "  sdr-jadce demo\n  sdr-jadce run --pilots A.npy --period 1000 capture.sigmf-meta",
		Version:       versionText(),
		SilenceErrors: true, SilenceUsage: true,
	}
	root.AddCommand(demoCommand(), runCommand(), subCommand(), printCommand(), simulateCommand(), pilotsCommand(), sendCommand(),
		recordCommand(), inspectCommand(), planCommand(), beaconCommand(), designCommand(),
		evalCommand(), benchCommand(), workerCommand(), versionCommand())
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if name, isUnknown := strings.CutPrefix(err.Error(), "unknown flag: --"); isUnknown {
			return refusal.Errorf("%w; the nearest is --%s", err, settings.Nearest(name, flagNames(cmd.Flags())))
		}
		return refusal.Mark(err)
	})
	return root
}

func flagNames(flags *pflag.FlagSet) (names []string) {
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return names
}

// flagsOf lists a command's flags in the order of their definition.
func flagsOf(cmd *cobra.Command) settings.Flags {
	cmd.Flags().SortFlags = false
	cmd.Flags().SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(settings.NormalName(name))
	})
	return settings.Flags{FlagSet: cmd.Flags()}
}
