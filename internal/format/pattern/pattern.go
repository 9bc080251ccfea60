// Package pattern compiles a regular expression at its first use. Compiling them all at the start would cost every command a millisecond.
package pattern

import (
	"regexp"
	"sync"
)

// Lazy returns the function that returns the compiled expression, which must be valid.
func Lazy(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
