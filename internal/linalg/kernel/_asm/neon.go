package main

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// neon is the machine for arm64, which avo does not know. It records a function's
// instructions on virtual registers, and writes them out once those have real ones.
type neon struct {
	suffix   string // of the kernels' names
	assembly strings.Builder

	double    bool
	offsets   map[string]int // of the parameters
	lines     []line
	registers []*register
}

// register is live from one line to another.
type register struct {
	isVector    bool
	first, last int
	number      int
}

// line writes an instruction from the numbers of its registers.
type line struct {
	write     func(numbers ...any) string
	registers []*register
}

// The general registers below scratch are free for any use in Go's assembly, and so are all the vectors.
const (
	scratch = 16
	vectors = 32
)

func (m *neon) name() string     { return m.suffix }
func (m *neon) vectorBytes() int { return 16 }
func (m *neon) strip() int       { return 4 }

// begin takes parameters as Go writes them, all slices or int.
func (m *neon) begin(name, params string, numberBytes int) {
	m.double, m.offsets, m.lines, m.registers = numberBytes == 8, map[string]int{}, nil, nil
	size := 0
	var waiting []string // the names before a type
	for param := range strings.SplitSeq(params, ", ") {
		name, kind, typed := strings.Cut(param, " ")
		waiting = append(waiting, name)
		for ; typed && len(waiting) > 0; waiting = waiting[1:] {
			m.offsets[waiting[0]] = size
			size += 8
			if kind != "int" {
				size += 16
			}
		}
	}
	declare(name, m.suffix, params)
	fmt.Fprintf(&m.assembly, "\n// func %s(%s)\nTEXT ·%[1]s(SB), NOSPLIT, $0-%[3]d\n", name+m.suffix, params, size)
}

// end gives each register the lowest number that is free for all its life.
func (m *neon) end() {
	for i, r := range m.registers {
		for slices.ContainsFunc(m.registers[:i], func(other *register) bool {
			return other.isVector == r.isVector && other.number == r.number && other.last > r.first
		}) {
			r.number++
		}
		if r.isVector && r.number >= vectors || !r.isVector && r.number >= scratch {
			panic("out of registers")
		}
	}
	for _, l := range m.lines {
		var numbers []any
		for _, r := range l.registers {
			numbers = append(numbers, r.number)
		}
		text := l.write(numbers...)
		if !strings.HasSuffix(text, ":") {
			text = "\t" + text
		}
		m.assembly.WriteString(text + "\n")
	}
	m.assembly.WriteString("\tRET\n")
}

// fresh returns a register that the next line writes.
func (m *neon) fresh(isVector bool) *register {
	r := &register{isVector: isVector, first: len(m.lines)}
	m.registers = append(m.registers, r)
	return r
}

func (m *neon) record(write func(numbers ...any) string, operands ...any) {
	l := line{write: write}
	for _, operand := range operands {
		r := operand.(*register)
		r.last, l.registers = len(m.lines), append(l.registers, r)
	}
	m.lines = append(m.lines, l)
}

// emit records an instruction whose format has a %d for each register.
func (m *neon) emit(format string, operands ...any) {
	m.record(func(numbers ...any) string { return fmt.Sprintf(format, numbers...) }, operands...)
}

func (m *neon) parameter(name, suffix string, offset int) word {
	r := m.fresh(false)
	m.emit(fmt.Sprintf("MOVD %s%s+%d(FP), R%%d", name, suffix, m.offsets[name]+offset), r)
	return r
}

func (m *neon) base(slice string) word   { return m.parameter(slice, "_base", 0) }
func (m *neon) length(slice string) word { return m.parameter(slice, "_len", 8) }
func (m *neon) integer(name string) word { return m.parameter(name, "", 0) }

func (m *neon) constant(value int) word {
	r := m.fresh(false)
	m.emit(fmt.Sprintf("MOVD $%d, R%%d", value), r)
	return r
}

func (m *neon) copy(w word) word {
	r := m.fresh(false)
	m.emit("MOVD R%d, R%d", w, r)
	return r
}

func (m *neon) advance(p word, bytes int) { m.emit(fmt.Sprintf("ADD $%d, R%%d", bytes), p) }

func (m *neon) advanceBy(p, bytes word) { m.emit("ADD R%d, R%d", bytes, p) }

func (m *neon) sum(p, bytes word) word {
	r := m.fresh(false)
	m.emit("ADD R%d, R%d, R%d", bytes, p, r)
	return r
}

func (m *neon) indexed(p, index word, offset, rowBytes int) word {
	m.emit(fmt.Sprintf("MOVW %d(R%%d), R%d", offset, scratch), index)
	r := m.fresh(false)
	m.emit(fmt.Sprintf("ADD R%d<<%d, R%%d, R%%d", scratch, bits.TrailingZeros(uint(rowBytes))), p, r)
	return r
}

func (m *neon) loop(n word, step int, body func()) {
	top, start := label("loop"), len(m.lines)
	m.emit(top + ":")
	body()
	m.emit(fmt.Sprintf("SUBS $%d, R%%d", step), n)
	m.emit("BGT " + top)
	// What the loop takes from before it must last through every turn.
	for _, r := range m.registers {
		if r.first < start && r.last > start {
			r.last = len(m.lines)
		}
	}
}

func (m *neon) ifEqual(n word, value int, then, otherwise func()) {
	other, done := label("other"), label("done")
	m.emit(fmt.Sprintf("CMP $%d, R%%d", value), n)
	m.emit("BNE " + other)
	then()
	m.emit("B " + done)
	m.emit(other + ":")
	otherwise()
	m.emit(done + ":")
}

func (m *neon) prefetch(p word, offset int) {
	m.emit(fmt.Sprintf("PRFM %d(R%%d), PLDL2KEEP", offset), p)
}

func (m *neon) zero() vector {
	v := m.fresh(true)
	m.emit("VMOVI $0, V%d.B16", v)
	return v
}

func (m *neon) duplicate(v vector) vector { return m.set(nil, and, v, v) }

func (m *neon) load(p word, offset int) vector {
	v := m.fresh(true)
	m.emit(fmt.Sprintf("FMOVQ %d(R%%d), F%%d", offset), p, v)
	return v
}

func (m *neon) loadBlocks(p word, offset, _ int) vector { return m.load(p, offset) }

func (m *neon) store(p word, offset int, v vector) {
	m.emit(fmt.Sprintf("FMOVQ F%%d, %d(R%%d)", offset), v, p)
}

func (m *neon) broadcast(p word, offset int) vector {
	arrangement := "S4"
	if m.double {
		arrangement = "D2"
	}
	m.emit(fmt.Sprintf("ADD $%d, R%%d, R%d", offset, scratch), p)
	v := m.fresh(true)
	m.emit(fmt.Sprintf("VLD1R (R%d), [V%%d.%s]", scratch, arrangement), v)
	return v
}

// encodings holds the instructions on whole vectors of float32, most of which Go's assembler has no name for.
var encodings = map[operation]struct {
	name string
	bits uint32
}{
	add: {"fadd", 0x4e20d400}, sub: {"fsub", 0x4ea0d400}, mul: {"fmul", 0x6e20dc00}, div: {"fdiv", 0x6e20fc00},
	least: {"fmin", 0x4ea0f400}, greatest: {"fmax", 0x4e20f400}, sqrt: {"fsqrt", 0x6ea1f800},
	mulAdd: {"fmla", 0x4e20cc00}, mulSub: {"fmls", 0x4ea0cc00},
	zipLower: {"zip1", 0x4e803800}, zipUpper: {"zip2", 0x4e807800},
	and: {"and", 0x4e201c00}, xor: {"eor", 0x6e201c00},
}

func (m *neon) setFrom(dst vector, op operation, x vector, p word, offset int) vector {
	return m.set(dst, op, x, m.load(p, offset))
}

func (m *neon) set(dst vector, op operation, x, y vector) vector {
	const doubleBit = 1 << 22
	if dst == nil {
		dst = m.fresh(true)
	}
	operands, e := []any{dst, x, y}, encodings[op]
	if op == sqrt {
		operands = operands[:2]
	}
	if m.double && op != and && op != xor {
		e.bits |= doubleBit
	}
	m.record(func(numbers ...any) string {
		word, names := e.bits, []string{}
		for i, number := range numbers {
			word |= uint32(number.(int)) << []int{0, 5, 16}[i]
			names = append(names, fmt.Sprint("v", number))
		}
		return fmt.Sprintf("WORD $%#08x // %s %s", word, e.name, strings.Join(names, ", "))
	}, operands...)
	return dst
}
