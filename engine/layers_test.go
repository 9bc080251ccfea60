package engine

import (
	"os/exec"
	"strings"
	"testing"
)

const module = "github.com/oedbench/oedbench/"

// layers lists the packages from the top down, as docs/architecture.md does. A name covers the folders below it that are not listed.
// A package may import only those of lower layers, and others that its own name covers.
var layers = [][]string{
	{"cmd", "docs", "scripts", "compat"},
	{"bench"},
	{"engine/study"},
	{"engine/internal/report", "engine/internal/stored"},
	{"engine/internal/judge", "engine/internal/method"},
	{"engine/internal/measured", "engine/internal/mount"},
	{"engine/internal/scanner", "engine/internal/arrays", "engine/internal/population"},
	{"engine/internal/inspect"},
	{"engine/internal/locate"},
	{"engine/internal/radiograph"},
	{"engine/internal/drawing", "engine/internal/material"},
	{"engine"},
	{"engine/internal/verdict"},
	{"engine/internal/search", "engine/internal/criterion"},
	{"engine/internal/recon"},
	{"engine/internal/physics"},
	{"engine/internal/project"},
	{"engine/tomo", "engine/phantom"},
	{"engine/internal/cone"},
	{"engine/internal/beam", "engine/internal/design"},
	{"engine/internal/geometry", "engine/internal/check", "engine/internal/random", "engine/internal/hidden"},
	{"sparsekkt"},
	{"internal/batch", "internal/primal", "internal/part", "internal/fixture"},
	{"internal/input"},
	{"internal/output"},
	{"internal/format", "internal/cluster"},
	{"internal/linalg"},
	{"internal/system"},
	{"internal/grid", "internal/rigid", "internal/pick", "internal/fault", "internal/version"},
}

// layerOf returns the longest name that covers a package, and its layer.
func layerOf(t *testing.T, path string) (name string, layer int) {
	for i, names := range layers {
		for _, candidate := range names {
			covers := path == candidate || candidate != "engine" && strings.HasPrefix(path, candidate+"/")
			if covers && len(candidate) > len(name) {
				name, layer = candidate, i
			}
		}
	}
	if name == "" {
		t.Errorf("%s has no layer: give it one here, and in docs/architecture.md", path)
	}
	return name, layer
}

func TestImportsPointDownTheLayers(t *testing.T) {
	listed, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	imports := 0
	for line := range strings.Lines(string(listed)) {
		paths := strings.Fields(line)
		own, ownLayer := layerOf(t, strings.TrimPrefix(paths[0], module))
		for _, path := range paths[1:] {
			path, isOurs := strings.CutPrefix(path, module)
			if !isOurs {
				continue
			}
			imports++
			if name, layer := layerOf(t, path); name != own && layer <= ownLayer {
				t.Errorf("%s imports %s, which is not below it", paths[0], path)
			}
		}
	}
	if imports == 0 {
		t.Error("no imports were found")
	}
}
