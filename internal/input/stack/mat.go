package stack

import (
	"fmt"

	"github.com/oedbench/oedbench/internal/format/matfile"
)

func readMAT(path string, o Options) (*Stack, error) {
	f, err := matfile.Read(path, o.MaxBytes)
	if err != nil {
		return nil, err
	}
	name := o.Variable
	if name == "" {
		var all []variable
		for _, name := range f.Names() {
			if a, err := f.Get(name); err != nil {
				all = append(all, variable{name, nil})
			} else {
				all = append(all, variable{name, a.Dims})
			}
		}
		if name, err = choose(all); err != nil {
			return nil, err
		}
	}
	a, err := f.Get(name)
	if err != nil {
		return nil, err
	}
	if a.Sparse != nil {
		return nil, fmt.Errorf("variable %q is sparse; save full(%s) instead", name, name)
	}
	l, err := layOut(path, a.Dims, axisLast, o)
	if err != nil {
		return nil, fmt.Errorf("variable %q: %w", name, err)
	}
	return l.gather(a.Dense, true), nil
}
