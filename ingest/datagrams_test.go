package ingest

import (
	"testing"
	"time"
)

func TestOnlyDenseTrafficIsLeftToGather(t *testing.T) {
	var d density
	now := time.Unix(1e9, 0)
	for _, c := range []struct {
		count int
		every time.Duration
		want  bool
	}{
		{1, 250 * time.Microsecond, false},
		{1, 30 * time.Microsecond, true},
		{0, time.Millisecond, false},
		{230, time.Millisecond, true},
		{1000, time.Second, false},
	} {
		for range 1000 {
			now = now.Add(c.every)
			d.add(c.count, now)
		}
		if d.isDense != c.want {
			t.Errorf("%+v: dense is %v", c, d.isDense)
		}
	}
}
