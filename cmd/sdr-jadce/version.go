package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// version is set by the release build.
var version string

func versionText() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok {
		return info.Main.Version
	}
	return version
}

func versionCommand() *cobra.Command {
	var name string
	cmd := &cobra.Command{
		Use: "version", Short: "Print the version and the vector path in use", Args: cobra.NoArgs,
		Example: "  SDR_JADCE_KERNEL=avx2 sdr-jadce version",
		RunE: func(cmd *cobra.Command, _ []string) error {
			path, err := kernel.Select(name)
			if err != nil {
				return refusal.Mark(err)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "sdr-jadce %s, %s, %s/%s, kernel %s\n",
				versionText(), runtime.Version(), runtime.GOOS, runtime.GOARCH, path.Name)
			return err
		},
	}
	addKernelFlag(flagsOf(cmd), &name)
	return cmd
}
