package main

import (
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

func TestSubShowsThatAnEmptyFrameIsDoubted(t *testing.T) {
	r := &publish.Record{Cell: "lab", Frame: 7, Status: frame.OK, Doubts: []string{"noise_changed", "overloaded"}}
	if got := describeRecord(r); got != "lab frame 7: 0 active  [doubts: noise_changed, overloaded]" {
		t.Error(got)
	}
}
