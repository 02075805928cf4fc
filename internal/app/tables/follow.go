package tables

import (
	"context"
	"errors"
	"fmt"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const missedReason = "the subscriber did not receive it"

// Follower fills a table from a subscriber, which may join late, miss frames and hear several runs.
type Follower struct {
	table *Table
	run   *publish.RunStart
	// early are the frames that were missed before anything told the run's settings.
	early []*publish.Missed
}

// Follow makes a Follower. The table's run is the first that it hears of.
func Follow(table *Table) *Follower { return &Follower{table: table} }

// Start takes a run's settings.
func (f *Follower) Start(run *publish.RunStart) error {
	if f.run != nil {
		return f.checkRun(run.Cell, run.Run)
	}
	f.run = run
	err := f.table.StartRun(context.Background(), run)
	for _, missed := range f.early {
		err = errors.Join(err, f.Missed(missed))
	}
	return err
}

func (f *Follower) checkRun(cell, run string) error {
	if cell == f.run.Cell && run == f.run.Run {
		return nil
	}
	return fmt.Errorf("a table holds one run, %q of cell %q, but run %q of cell %q came too: give --cell, or write JSON lines",
		f.run.Run, f.run.Cell, run, cell)
}

// Record adds a record. If the run has not told its settings, the first record must show how wide the arrays are.
func (f *Follower) Record(r *publish.Record) error {
	if f.run == nil {
		run := &publish.RunStart{Schema: r.Schema, Cell: r.Cell, Run: r.Run, SymbolCount: r.SymbolCount}
		if len(r.Devices) > 0 {
			run.Antennas = len(r.Devices[0].Channel)
		} else if f.table.layout.Arrays != (publish.Arrays{}) {
			return errors.New("the run did not tell its settings, which a table with channels or symbols needs: write JSON lines")
		}
		if err := f.Start(run); err != nil {
			return err
		}
	}
	if err := f.checkRun(r.Cell, r.Run); err != nil {
		return err
	}
	return f.table.Publish(context.Background(), r)
}

// Missed adds frames as dropped, so that nobody takes them for frames in which no device sent. Their samples are not
// known, since frames may follow a beacon or a clock.
func (f *Follower) Missed(missed *publish.Missed) error {
	if missed.Last < 0 {
		return nil
	}
	if f.run == nil {
		f.early = append(f.early, missed)
		return nil
	}
	return f.Record(&publish.Record{
		Schema: f.run.Schema, Cell: missed.Cell, Run: missed.Run, Status: frame.Dropped, Reason: missedReason,
		Frame: missed.First, Frames: missed.Last - missed.First + 1, Sample: unknownSample,
	})
}
