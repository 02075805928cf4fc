package main

import (
	"cmp"
	"context"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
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
		defer finishesSoon(link.Close)
		j.ready(func(e *zerolog.Event) {
			e.Str("nats", link.url).Int("workers", worker.Solvers).Str("kernel", path.Name)
		})
		addSpareThreads(worker.Solvers)
		collectLessOften()
		worker.Conn, worker.Domain, worker.Log = link.Conn, server.domain, j.log
		err = worker.Run(ctx)
		if link.IsConnected() && link.FlushTimeout(natsclient.RequestTimeout) != nil {
			j.log.Warn().Msg("the server does not answer, so another worker may solve the last blocks again")
		}
		return err
	})
}

func poolSize(j *job, workers int) (int, error) {
	if workers < 0 || workers > refusal.MaxWorkers || workers == 0 && j.flags.Changed("workers") {
		return 0, refusal.Errorf("workers %d: must be from 1 to %d", workers, refusal.MaxWorkers)
	}
	return cmp.Or(workers, cores), nil
}
