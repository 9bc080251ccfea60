package main

import (
	"bytes"
	"context"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/oedbench/oedbench/internal/cluster/mpi"
	"github.com/oedbench/oedbench/internal/cluster/team"
)

// callRanks runs a command line on each rank, as goroutines. They must agree on the status.
func callRanks(t *testing.T, lines ...string) (status int, stdout, stderr string) {
	var out, err bytes.Buffer
	var group sync.WaitGroup
	statuses := make([]int, len(lines))
	for rank, r := range team.Local(len(lines)) {
		c := &console{out: &out, err: &err}
		c.join(&mpi.World{Reducer: r, Cores: runtime.GOMAXPROCS(0), Neighbours: len(lines)})
		group.Go(func() { statuses[rank] = c.run(t.Context(), strings.Fields(lines[rank])) })
	}
	group.Wait()
	for _, s := range statuses {
		if s != statuses[0] {
			t.Errorf("%s: the statuses are %v", lines[0], statuses)
		}
	}
	return statuses[0], out.String(), err.String()
}

func TestRanksPrintWhatOneProcessDoesAndOnlyTheFirstWrites(t *testing.T) {
	inScratch(t)
	const images = " rectangles --size 8 --count 13 --json"
	for _, line := range []string{
		"risk golden.npy --angles 10,80 --gradient --alpha auto --json", "design" + images + " --views 2 --effort 15",
		"select" + images + " --candidates 0:180:15 --beta 0.1 --effort 20", "design" + images + " --views 2 --effort 15 --criterion bayes",
		"sweep alpha" + images + " --angles 0,90 --alphas 0.1,1", "sweep angles" + images + " --angles 0:180:60",
		"sweep beta" + images + " --candidates 0:180:30 --betas 0.1,1e6 --effort 10", "generate" + images,
	} {
		_, want, _ := call(t, line+" --out first.npy")
		other := line + " --out other.npy --memprofile other.pprof"
		if status, got, stderr := callRanks(t, line+" --out first.npy", other, other, other); status != 0 || got != want || want == "" {
			t.Errorf("%s: status %d: %s\ngot %s\nwant %s", line, status, stderr, got, want)
		}
		if err := os.RemoveAll("first.npy"); err != nil {
			t.Fatal(err)
		}
		if files, _ := os.ReadDir("."); len(files) != 1 {
			t.Fatalf("%s left %v", line, files)
		}
	}
}

func TestRanksEndWithOneMessage(t *testing.T) {
	inScratch(t)
	const good = "design golden.npy --views 2 --effort 10"
	for want, lines := range map[string][]string{
		"oedbench: rank 1: lost.npy: no such file": {good, "design lost.npy --views 2", good},
		"oedbench: --out: golden.npy exists":       {good + " --out golden.npy", good + " --out golden.npy"},
		"oedbench: unknown flag: --vews":           {good + " --vews", good + " --vews"},
		"oedbench: the ranks have different":       {good, good + " --window 0:2"},
		"oedbench: --resume needs the --out":       {good + " --resume", good + " --resume"},
	} {
		if status, stdout, stderr := callRanks(t, lines...); status != 2 || stdout != "" || !strings.HasPrefix(stderr, want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%v: status %d: %s", lines, status, stderr)
		}
	}
}

func TestABuildWithoutMPIRunsNoDuplicates(t *testing.T) {
	if mpi.Built {
		t.Skip("this build has MPI")
	}
	defer func(turn time.Duration) { turnToSpeak = turn }(turnToSpeak)
	turnToSpeak = time.Millisecond
	const shell = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1 "
	for _, c := range []struct {
		env    string
		status int
		runs   bool
		says   bool
	}{
		{"OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2", 2, false, true}, {"OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2", 2, false, true},
		{"OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1", 0, true, true}, {"PMI_RANK=0 PMI_SIZE=4", 2, false, true}, {"PMIX_RANK=3", 2, false, true},
		{"SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8", 2, false, true}, {"SLURM_PROCID=0 SLURM_NTASKS=8", 0, true, false},
		{"PMI_RANK=1 PMI_SIZE=4 OEDBENCH_MPI=off", 0, true, false},
		{shell, 0, true, false}, {shell + "PMIX_RANK=0", 0, true, false}, {shell + "PMI_RANK=0 PMI_SIZE=4", 0, true, false},
		{shell + "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2", 2, false, true}, {shell + "PMI_RANK=0 PMI_SIZE=4 MPI_LOCALRANKID=0", 2, false, true},
		{shell + "SLURM_PROCID=1", 2, false, true}, {shell + "SLURM_TASK_PID=" + strconv.Itoa(os.Getpid()), 2, false, true},
	} {
		t.Run(c.env, func(t *testing.T) {
			for pair := range strings.FieldsSeq(c.env) {
				name, value, _ := strings.Cut(pair, "=")
				t.Setenv(name, value)
			}
			var out, err bytes.Buffer
			status := launch(t.Context(), strings.Fields("risk rectangles --size 6 --angles 0,90"), &out, &err)
			if status != c.status || out.Len() > 0 != c.runs || strings.Contains(err.String(), "built without MPI") != c.says {
				t.Errorf("status %d: %s%s", status, &out, &err)
			}
		})
	}
}

func TestHelpWorksUnderALauncher(t *testing.T) {
	t.Setenv("PMI_SIZE", "4")
	for _, rank := range []string{"0", "1"} {
		t.Setenv("PMI_RANK", rank)
		for _, line := range []string{"--help", "--version", "--json version", "help design", "risk shapes -h", "sweep alpha --help", "completion bash", "__complete de"} {
			var out, err bytes.Buffer
			if status := launch(t.Context(), strings.Fields(line), &out, &err); status != 0 || out.Len() == 0 {
				t.Errorf("%s on rank %s: status %d: %s", line, rank, status, &err)
			}
		}
	}
	for _, line := range []string{"risk help", "design version --views 2", "design shapes --out --help"} {
		if onlyInforms(strings.Fields(line)) {
			t.Errorf("%s is taken for help", line)
		}
	}
}

func TestARankThatTheLauncherEndsLeavesTheMessageToTheFirst(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var err bytes.Buffer
	if status := refuse(ctx, &console{err: &err}, mpi.Launch{Rank: 1, Size: 2}, errIdle); status != exitUsage || err.Len() > 0 {
		t.Errorf("status %d: %s", status, &err)
	}
}
