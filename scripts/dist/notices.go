package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|unlicense)`)

// writeNotices writes the licences of Go and of the modules in a package, which must go with its binary.
func writeNotices(w io.Writer, env []string, pkg string) error {
	modules, err := runGo(env, "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}", pkg)
	if err != nil {
		return err
	}
	root, err := runGo(env, "env", "GOROOT")
	if err != nil {
		return err
	}
	for _, line := range slices.Compact(slices.Sorted(strings.SplitSeq("Go\t"+root+"\n"+modules, "\n"))) {
		name, folder, ok := strings.Cut(line, "\t")
		if !ok {
			continue
		}
		text, err := licences(folder)
		if err != nil {
			return err
		}
		if text == "" { // a distribution may keep Go's elsewhere
			text = "Its licence is published with its source.\n"
		}
		if _, err := fmt.Fprintf(w, "===== %s\n\n%s\n", name, text); err != nil {
			return err
		}
	}
	return nil
}

func licences(folder string) (text string, _ error) {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if entry.IsDir() || !licenceName.MatchString(entry.Name()) {
			continue
		}
		data, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			return "", err
		}
		text += string(data) + "\n"
	}
	return text, err
}
