package cluster

import (
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

const (
	// setupLifetime is how long the settings of a run that has gone quiet are kept.
	setupLifetime = 30 * time.Second
	// maxSetupBytes is twice the largest pilot matrix.
	maxSetupBytes = 1 << 29
)

// runSetup is a worker's solvers for one run.
type runSetup struct {
	used time.Time // guarded by the Worker

	mutex    sync.Mutex
	original *blocksolver.Solver
	idle     []*bench
}

// bench is a solver with the memory that it reuses.
type bench struct {
	solver   *blocksolver.Solver
	block    blocksolver.Block
	solution blocksolver.Solution
	answer   []byte
}

// unreachable is a failure to ask the run for its settings.
type unreachable struct{ error }

func (u unreachable) Unwrap() error { return u.error }

func (w *Worker) setupOf(run string) (*runSetup, error) {
	w.mutex.Lock()
	s := w.setups[run]
	if s == nil {
		s = &runSetup{}
		w.setups[run] = s
	}
	s.used = time.Now()
	w.mutex.Unlock()

	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.original != nil {
		return s, nil
	}
	config, err := w.fetchSettings(run)
	if err != nil {
		return nil, err
	}
	config.Kernel = w.Kernel
	solver, err := blocksolver.New(config)
	if err != nil {
		return nil, err
	}
	s.original = solver
	w.Log.Info().Str("run", run).Int("antennas", config.Antennas).Msg("serving a run")
	return s, nil
}

func (w *Worker) fetchSettings(run string) (blocksolver.Config, error) {
	var data []byte
	for size := 1; len(data) < size; {
		request := &nats.Msg{Subject: setupSubject + run, Header: nats.Header{offsetHeader: {strconv.Itoa(len(data))}}}
		part, err := w.Conn.RequestMsg(request, natsclient.RequestTimeout)
		if err != nil {
			return blocksolver.Config{}, unreachable{err}
		}
		size, err = strconv.Atoi(part.Header.Get(sizeHeader))
		if err != nil || len(part.Data) == 0 || size > maxSetupBytes {
			return blocksolver.Config{}, errDamaged
		}
		data = append(data, part.Data...)
	}
	return decodeSetup(data)
}

func (w *Worker) forgetIdleRuns() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for run, s := range w.setups {
		if time.Since(s.used) > setupLifetime {
			delete(w.setups, run)
		}
	}
}

func (s *runSetup) borrow() *bench {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	last := len(s.idle) - 1
	if last < 0 {
		return &bench{solver: s.original.Clone()}
	}
	b := s.idle[last]
	s.idle = s.idle[:last]
	return b
}

func (s *runSetup) giveBack(b *bench) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.idle = append(s.idle, b)
}
