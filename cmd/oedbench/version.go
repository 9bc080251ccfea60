package main

import (
	"bytes"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/oedbench/oedbench/internal/kernel"
	"github.com/oedbench/oedbench/internal/mpi"
	"github.com/oedbench/oedbench/internal/version"
)

type versionResult struct {
	Version  string   `json:"version"`
	Revision string   `json:"revision,omitempty"`
	Go       string   `json:"go"`
	OS       string   `json:"os"`
	Arch     string   `json:"arch"`
	Backends []string `json:"backends"`
	MPI      bool     `json:"mpi"`
}

func versionCommand(c *console) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Show the release, and what this build can use on this machine",
		Example: "  oedbench version\n  oedbench version --json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			v := versionResult{Version: version.String(), Revision: revision(), Go: runtime.Version(), OS: runtime.GOOS, Arch: runtime.GOARCH, MPI: mpi.Built}
			for _, set := range kernel.Available() {
				v.Backends = append(v.Backends, set.Name)
			}
			return c.result(v, v.text)
		},
	}
}

// revision names the commit, if the build knows it.
func revision() (commit string) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return ""
	}
	changed := ""
	for _, s := range info.Settings {
		if s.Key == "vcs.revision" {
			commit = s.Value[:min(12, len(s.Value))]
		} else if s.Key == "vcs.modified" && s.Value == "true" {
			changed = "+changes"
		}
	}
	return commit + changed
}

func (v versionResult) text(b *bytes.Buffer) {
	fmt.Fprintf(b, "oedbench %s\n", v.Version)
	if v.Revision != "" {
		fmt.Fprintf(b, "Revision: %s\n", v.Revision)
	}
	fmt.Fprintf(b, "Built with %s for %s/%s, %s MPI\n", v.Go, v.OS, v.Arch, map[bool]string{true: "with", false: "without"}[v.MPI])
	fmt.Fprintf(b, "Back ends: %s\n", strings.Join(v.Backends, ", "))
}
