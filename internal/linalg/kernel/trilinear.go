package kernel

import "unsafe"

// The trilinear kernels add up samples of a grid of voxels along a line, or spread a value over those samples.
//
// A sample lies in a cell, which is the space between eight voxels' centres and has the index of the first of them.
// Corner k of a cell is k/4 voxels further along x, k%2 along y, and k/2%2 along z.
//
// A list of samples has nine rows of MaxSamples values. The first holds the cells, as integers. The others hold each
// corner's weights, after Weigh; or the three fractions of the way through the cell, after Locate.

// MaxSamples is the most samples in a call, and SampleValues the length of their list.
const MaxSamples, SampleValues = 208, 9 * MaxSamples

// SheetRows is how many rows Blend takes at a time, and ClimbSteps how many samples Climb does.
const SheetRows, ClimbSteps = 3, 4

// MaxCells bounds the cells of a grid, so that float32 counts them exactly.
const MaxCells = 1 << 23

// The places of the values that describe a line through a grid. Those for the axes are three each: x, y and z.
const (
	LineStart  = 0  // the first sample, in voxels
	LineStep   = 3  // from one sample to the next
	LineWeight = 6  // of each sample; Locate ignores it
	LineValues = 7  // their number
	gridLast   = 0  // the last cell; a sample that rounding has put beyond it is extrapolated
	gridStride = 3  // between cells
	gridHalf   = 6  // ½
	gridRound  = 7  // the least number whose neighbours are whole; adding it rounds
	gridCounts = 8  // 0, 1, 2 and so on
	gridValues = 17 // their number
)

// GridOf returns what Locate and Weigh must know of a grid with that many voxels along x, y and z.
func GridOf[T Float](sides [3]int) []T {
	grid, stride := make([]T, gridValues), 1
	for axis, side := range sides {
		grid[gridLast+axis], grid[gridStride+axis] = T(side-2), T(stride)
		stride *= side
	}
	grid[gridHalf], grid[gridRound] = 0.5, 1<<52
	if unsafe.Sizeof(T(0)) == 4 {
		grid[gridRound] = MaxCells
	}
	for i := range grid[gridCounts:] {
		grid[gridCounts+i] = T(i)
	}
	return grid
}

// Cell returns the place of the cell of a list's sample i.
func Cell[T Float](samples []T, i int) *int32 { return (*int32)(unsafe.Pointer(&samples[i])) }

// Trilinear is the trilinear kernels of one precision, but for those that work on lanes.
type Trilinear[T Float] struct {
	// Locate and Weigh list that many samples of a line. They may write further ones.
	Locate, Weigh func(samples, line, grid []T, count int)

	// These take located samples of one volume alone, which is stored as quads: each voxel has a row with the corners 0 to 3
	// of its cell. Integrate sets the row to four parts of the sum. Spread adds the row's values, which are equal.
	// corners holds Corners.
	Integrate, Spread func(row, quads, samples, corners []T, count int)
}

// Corners returns the rows a, b, c and d for which the weights of a quad are (a + b·y)(c + d·z), for the fractions y and z.
func Corners[T Float]() []T { return []T{1, 0, 1, 0, -1, 1, -1, 1, 1, 1, 0, 0, -1, -1, 1, 1} }

// TrilinearOf returns a set's kernels of the precision T.
func TrilinearOf[T Float](s *Set) *Trilinear[T] {
	if kernels, ok := any(&s.Lanes.SingleTrilinear).(*Trilinear[T]); ok {
		return kernels
	}
	return any(&s.Lanes.DoubleTrilinear).(*Trilinear[T])
}
