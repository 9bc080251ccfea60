package main

// machine is an instruction set, as far as the kernels that are written once for all of them need it.
// A word is a general register, and a vector holds numbers of the precision that begin was given.
type machine interface {
	name() string
	vectorBytes() int
	// strip is how many vectors of a row a kernel can hold four times over, beside a few more.
	strip() int

	begin(name, params string, numberBytes int)
	end()

	base(slice string) word
	length(slice string) word
	integer(name string) word
	constant(value int) word
	copy(w word) word
	advance(p word, bytes int)
	advanceBy(p, bytes word)
	sum(p, bytes word) word
	// indexed returns p moved on by a number of rows, which is the int32 at that offset from index.
	indexed(p, index word, offset, rowBytes int) word
	// loop emits "do { body; n -= step } while n > 0".
	loop(n word, step int, body func())
	// ifEqual emits "if n == value { then } else { otherwise }".
	ifEqual(n word, value int, then, otherwise func())

	// prefetch asks for a cache line to be brought to the second level. It never faults.
	prefetch(p word, offset int)

	zero() vector
	duplicate(v vector) vector
	load(p word, offset int) vector
	// loadBlocks fills a vector with blocks of 16 bytes, which are that many bytes apart.
	loadBlocks(p word, offset, stride int) vector
	broadcast(p word, offset int) vector
	store(p word, offset int, v vector)
	// set replaces dst by the result of an operation. A nil dst is a new vector.
	set(dst vector, op operation, x, y vector) vector
	// setFrom is set with the y at an offset from p.
	setFrom(dst vector, op operation, x vector, p word, offset int) vector
}

type (
	word   any
	vector any
)

type operation int

const (
	add operation = iota
	sub
	mul
	div
	least
	greatest
	and
	xor
	// These interleave the lower halves, or the upper halves, of each block of x and y.
	zipLower
	zipUpper
	sqrt   // of x
	mulAdd // dst + x·y
	mulSub // dst − x·y
)
