package main

import (
	"cmp"
	"context"
	"runtime"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/cluster"
)

func workerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "worker", Short: "Solve blocks for any `run --distribute` on a NATS server", Args: cobra.NoArgs,
		Example: "  sdr-jadce worker --nats nats://127.0.0.1:4222",
	}
	var server serverFlags
	var auth authFlags
	worker, f := &cluster.Worker{}, flagsOf(cmd)
	addConfigFlag(f)
	server.add(f, usualServer, "the server's URL")
	addWorkersFlag(f, &worker.Solvers)
	addKernelFlag(f, &worker.Kernel)
	auth.add(f)
	return define(cmd, func(ctx context.Context, j *job) error {
		path, err := kernel.Select(worker.Kernel)
		if err != nil {
			return refusal.Mark(err)
		} else if worker.Solvers, err = poolSize(j, worker.Solvers); err != nil {
			return err
		}
		link, err := server.dial(ctx, j, &auth)
		if err != nil {
			return err
		}
		defer link.Close()
		j.ready(func(e *zerolog.Event) {
			e.Str("nats", link.url).Int("workers", worker.Solvers).Str("kernel", path.Name)
		})
		addSpareThreads(worker.Solvers)
		worker.Conn, worker.Log = link.Conn, j.log
		err = worker.Run(ctx)
		if link.IsConnected() { // the last acknowledgements
			err = cmp.Or(err, link.Flush())
		}
		return err
	})
}

// cores is how many threads Go runs at once, until addSpareThreads.
var cores = runtime.GOMAXPROCS(0)

// addSpareThreads keeps one thread for receiving and one for sending. While every thread is solving, Go lets a packet
// or a finished result wait for up to 10 ms, where the operating system would wake a thread for it at once.
func addSpareThreads(solvers int) {
	const spare = 2
	runtime.GOMAXPROCS(max(cores, solvers+spare))
}

func poolSize(j *job, workers int) (int, error) {
	if workers < 0 || workers > refusal.MaxWorkers || workers == 0 && j.flags.Changed("workers") {
		return 0, refusal.Errorf("workers %d: must be from 1 to %d", workers, refusal.MaxWorkers)
	}
	return cmp.Or(workers, cores), nil
}
