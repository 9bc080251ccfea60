#!/usr/bin/env bash
# Installs the command from this checkout, and runs the manual's Go program from a module of its own.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

(cd "$root" && GOBIN="$work" go install ./cmd/oedbench)
cd "$work"
./oedbench risk rectangles --angles 0,90

sed -n '/^package main$/,/^```$/{/^```/d;p}' "$root/docs/library.md" >main.go
go mod init example
go mod edit -replace "github.com/oedbench/oedbench=$root"
go mod tidy
images=$root/testdata/rectangles.npy
test "$(go run . "$images")" = "$(./oedbench design "$images" --views 2)"
test -s plan/report.html
