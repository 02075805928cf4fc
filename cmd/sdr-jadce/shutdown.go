package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
)

// After a signal, frames in flight get 5 s and the sinks 2 s more. What follows must fit in the promised 10 s.
const (
	// serverDeadline is when, after the signal, the embedded server stops waiting for its subscribers.
	serverDeadline = 8 * time.Second
	// exitDeadline is when the process ends whatever it is stuck in, such as a write to a disk that has hung.
	exitDeadline = 9300 * time.Millisecond
	// stuckPatience is how long a write or a connection's Close, which take no time if all is well, is waited for.
	stuckPatience = 500 * time.Millisecond
)

// interruptible returns a context that ends with SIGINT, SIGTERM or SIGHUP. A second signal ends the process at once.
func interruptible() context.Context {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(whileParentLives(), signals...)
	context.AfterFunc(ctx, func() {
		signal.Ignore(syscall.SIGHUP) // a terminal that closes sends two
		stop()
		time.Sleep(exitDeadline)
		if !exiting.TryLock() {
			finishesSoon(func() {
				fmt.Fprintln(standardError, "sdr-jadce: still writing the table; a second Ctrl-C gives up its newest frames")
			})
			exiting.Lock()
			time.Sleep(exitDeadline - serverDeadline) // for what follows the table
		}
		finishesSoon(func() {
			fmt.Fprintln(standardError, "sdr-jadce: an input or output is still blocked, so what it holds was not delivered")
		})
		os.Exit(1)
	})
	return ctx
}

// withParent is set in the environment by a program that may be killed before it can stop its child.
const (
	withParent = "SDR_JADCE_END_WITH_PARENT"
	parentPoll = 200 * time.Millisecond
)

func whileParentLives() context.Context {
	if os.Getenv(withParent) == "" {
		return context.Background()
	}
	ctx, cancel := context.WithCancel(context.Background())
	parent := os.Getppid()
	go func() {
		defer cancel()
		for os.Getppid() == parent {
			time.Sleep(parentPoll)
		}
	}()
	return ctx
}

// notingInterruption ends its context once the log has said why. The exit code does not tell a stop from the input's end.
func (j *job) notingInterruption(signalled context.Context) (_ context.Context, finish func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(signalled))
	stop := context.AfterFunc(signalled, func() {
		j.log.Info().Msg("interrupted")
		cancel()
	})
	return ctx, func() {
		if !stop() {
			<-ctx.Done()
		}
		cancel()
	}
}

// exiting is taken for good by the deadline after a signal.
var exiting sync.RWMutex

// delayExit holds that deadline off while a file is written that must be whole, and may be too large for it.
func delayExit() (release func()) {
	exiting.RLock()
	return exiting.RUnlock
}

// outliveReader makes a closed standard output an error, where it would end the process without a word. It is for a
// command that has other outputs to finish.
func outliveReader() { signal.Ignore(syscall.SIGPIPE) }

// endingAfter returns a context that ends a while after another.
func endingAfter(ctx context.Context, delay time.Duration) context.Context {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() { time.AfterFunc(delay, cancel) })
	return later
}

// finishesSoon runs an action that cannot be interrupted, and leaves it behind if it is stuck.
func finishesSoon(action func()) {
	done := make(chan struct{})
	go func() {
		action()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(stuckPatience):
	}
}

// writeUntil writes lines, and leaves the write behind if it is still stuck when the context ends.
func writeUntil(ctx context.Context, out io.Writer, data []byte) error {
	done := make(chan error, 1)
	go func() {
		_, err := safefile.WriteLines(out, data)
		done <- err
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return errors.New("nothing is reading it")
	}
}
