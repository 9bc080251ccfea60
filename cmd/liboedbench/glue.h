/* What the Go files need beside the public header. */
#ifndef GLUE_H
#define GLUE_H

#include <stdlib.h>

#include "oedbench.h"

/* cgo has no const. With these names, Go's functions take what the header's do. */
typedef const char in_char;
typedef const double in_double;
typedef const oed_array in_array;
typedef const oed_csr in_csr;
typedef const oed_geometry in_geometry;
typedef const oed_settings in_settings;
typedef const oed_search in_search;

/* Takes over a string from malloc. */
void glue_keep_error(char *text);
int glue_call_progress(const oed_search *search, const char *stage, double done, double risk);

#endif
