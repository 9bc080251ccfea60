//go:build !netlib

package kernel

func openBLAS() []*Set { return nil }
