package assemble

import (
	"fmt"
	"strings"
)

const maxListed = 20

// ListNames writes the names of a file's arrays for a one-line message.
func ListNames(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), maxListed)] {
		quoted = append(quoted, fmt.Sprintf("%.200q", name))
	}
	if len(names) > maxListed {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-maxListed))
	}
	return strings.Join(quoted, ", ")
}
