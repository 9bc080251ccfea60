//go:build netlib

// Package openblas links OpenBLAS. A package with assembly can't use cgo, so it stands apart from package kernel.
package openblas

/*
#cgo LDFLAGS: -lopenblas -llapacke
void openblas_set_num_threads(int);
char *openblas_get_corename(void);
void dpotrf_(const char *uplo, const int *n, double *a, const int *lda, int *info, long uploLength);
*/
import "C"

// Each worker calls OpenBLAS, whose own threads would only compete with them for the cores.
func init() { C.openblas_set_num_threads(1) }

// Core names the kernels that OpenBLAS picked.
func Core() string { return C.GoString(C.openblas_get_corename()) }

// Dpotrf factors the lower triangle of a column-major matrix. gonum's bindings are row-major,
// so LAPACKE transposes the matrix there and back, which a baseline must not be charged for.
func Dpotrf(a []float64, n int) bool {
	uplo, order, info := C.char('L'), C.int(n), C.int(0)
	if n > 0 {
		C.dpotrf_(&uplo, &order, (*C.double)(&a[:n*n][0]), &order, &info, 1)
	}
	return info == 0
}
