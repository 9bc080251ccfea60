GO ?= go
PYTHON ?= python3
MPICC ?= mpicc
LINT = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build run install test test-long lib wheel mpi netlib dist
.PHONY: lint generate race portable test-lib test-python test-compat same-bits test-mpi test-netlib test-arm64

# These need only Go.

build:
	CGO_ENABLED=0 $(GO) build -o bin/ ./cmd/oedbench

run: build
	bin/oedbench design bracket --views 8 --tv 0.3 --noise 0.01 --out bin/plan

install:
	CGO_ENABLED=0 $(GO) install ./cmd/oedbench

# test-long runs, in every package, what test skips: the tests that repeat a search, and those on large problems.
REPEATED = GainForEverySeed NoGainIsClaimed MatchesExhaustiveSearch DoNotDependOnUnitsOrOrientation FaintObjects \
	NormalsOfTurnedPolygons ScansGiveTheirBlocksNormals SelectKeepsItsPromises CoarseToFineResumes \
	RanksGiveTheSameBits RanksPrintWhatOneProcessDoes
LARGE = PlaceOnHeadSlices ReconstructAMeasuredDisc OneLargeImage ThreadsWithinASolve ATiltingPlan VolumesAreBenchmarked \
	PeakStaysInTheBudget MeasuredCylinder MeasuredDiscsAre PlanForInspection LocateFindsAnyPose InspectNeverPasses AMountIsChosen
LONG = $(shell echo $(REPEATED) $(LARGE) | tr ' ' '|')
test:
	CGO_ENABLED=0 $(GO) test -skip '$(LONG)' ./...

test-long:
	CGO_ENABLED=0 $(GO) test -run '$(LONG)' ./...

# All six archives, or those of TARGETS="linux/arm64 windows/amd64".
dist:
	CGO_ENABLED=0 $(GO) run ./scripts/dist $(TARGETS)

lint:
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "not formatted: $$unformatted"; exit 1; }
	$(GO) run $(LINT) run --build-tags compat ./...
	$(if $(TAGS),$(GO) run $(LINT) run --build-tags $(TAGS) ./cmd/oedbench ./internal/cluster/mpi ./internal/linalg/kernel/...)
	cd internal/linalg/kernel/_asm && $(GO) run $(LINT) run ./...

generate:
	$(GO) generate ./internal/linalg/kernel

portable:
	CGO_ENABLED=0 $(GO) build -tags purego ./...

# These need a C compiler too.

ifeq ($(shell uname),Darwin)
LIBRARY = liboedbench.dylib
LIBRARY_FLAGS = -install_name,@rpath/$(LIBRARY)
else
LIBRARY = liboedbench.so
LIBRARY_FLAGS = -soname,$(LIBRARY),--version-script,$(CURDIR)/cmd/liboedbench/exports.map
endif

# Go writes a header of its own, which oedbench.h replaces.
lib:
	CGO_ENABLED=1 $(GO) build -trimpath -buildmode=c-shared -ldflags "-extldflags \"'-Wl,$(LIBRARY_FLAGS)'\"" -o lib/$(LIBRARY) ./cmd/liboedbench
	rm lib/liboedbench.h
	cp cmd/liboedbench/oedbench.h lib/

WITH_LIB = -std=c11 -Wall -Wextra -pedantic -Werror -Ilib -Llib -loedbench -pthread "-Wl,-rpath,$(CURDIR)/lib"
test-lib: lib
	$(CC) docs/examples/c/design.c $(WITH_LIB) -o lib/design && lib/design
	$(CC) docs/examples/c/plan.c $(WITH_LIB) -o lib/plan
	$(CC) cmd/liboedbench/testdata/api_test.c $(WITH_LIB) -o lib/api_test && lib/api_test

wheel:
	$(PYTHON) -B python/backend/wheel_backend.py dist

test-python: build test-lib
	PYTHON=$(PYTHON) scripts/check-python.sh

# Programs and files that were made for a release must still work. It builds each release from the git history.
test-compat: build lib
	CGO_ENABLED=0 $(GO) test -tags compat -count 1 ./compat

# For a change that should alter no result: the latest release's bytes, from bin/oedbench or from OED_CURRENT=BINARY.
same-bits: $(if $(OED_CURRENT),,build)
	CGO_ENABLED=0 OED_SAME_BITS=1 $(GO) test -tags compat -count 1 -run TestSameBits ./compat

# By default the race detector runs the tests that use goroutines in every way; RACE=. runs them all, which takes minutes.
RACE ?= Workers|Threads|CutShort|Cancel|TightBudget|BayesKnown|SamplePrior|EveryJob|FirstFailure|Panic|FailTogether|Trouble
race:
	$(GO) test -race -short -run '$(RACE)' ./engine ./engine/tomo ./engine/internal/criterion ./internal/linalg/dense ./internal/system/parallel ./internal/cluster/team

# Debian: libopenmpi-dev openmpi-bin.
mpi:
	CGO_ENABLED=1 CC=$(MPICC) $(GO) build -tags mpi -o bin/oedbench-mpi ./cmd/oedbench

test-mpi:
	CGO_ENABLED=1 $(GO) test -tags mpi -count 1 -run MPI ./cmd/oedbench

# Debian: libopenblas-dev liblapacke-dev.
netlib:
	CGO_ENABLED=1 $(GO) build -tags netlib -o bin/oedbench-netlib ./cmd/oedbench

test-netlib:
	$(GO) test -tags netlib -short ./internal/linalg/dense ./sparsekkt ./bench
	$(GO) test -tags netlib -run 'Golden|Workers|Bayes' -short ./engine

# Debian: qemu-user. Emulation is slow, so of the engine it runs the tests that ARM64 matches, and none that ARM64_SKIP does.
ARM64 ?= Golden|BatchedInversion|Gradient|Adjoint|Jacobian|Workers|BayesKnown|RanksShare
ARM64_SKIP ?= BatchedGradients|GoesOver|BatchesGive|CutShort|DependOnUnits|LongChains|LittleMemory
# ARM64_WHOLE are the packages whose tests all run.
ARM64_WHOLE ?= ./sparsekkt ./engine/phantom ./engine/tomo ./engine/internal/cone ./engine/internal/physics ./engine/internal/project ./engine/internal/search ./internal/...
test-arm64:
	CGO_ENABLED=0 GOARCH=arm64 $(GO) test -exec qemu-aarch64 -short -skip '$(ARM64_SKIP)' $(ARM64_WHOLE)
	CGO_ENABLED=0 GOARCH=arm64 $(GO) test -exec qemu-aarch64 -short -skip '$(ARM64_SKIP)' -run '$(ARM64)' ./engine ./cmd/oedbench
