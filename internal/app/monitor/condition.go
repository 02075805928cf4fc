package monitor

import (
	"fmt"
	"strings"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// leastPatience is the silence that counts as a stall at any frame rate, as in the receiver's log.
	leastPatience = 2 * time.Second
	// credibleGap is the longest gap between records that is taken for the feed's pace after it was seen only once.
	credibleGap = 5 * time.Second
	// freshFor is how long a good frame stands for the present, while bad ones follow it.
	freshFor = time.Second
)

// condition says whether the run has current results. The browser adds paused and disconnected.
type condition struct {
	// Name is waiting, searching, live, failing or stalled.
	Name string `json:"name"`
	// Reason is why the last frame was not ok, while searching or failing.
	Reason string `json:"reason"`
	// GoodAgeMS is the time since the last ok frame, or -1 before the first.
	GoodAgeMS int64 `json:"goodAgeMs"`
	// PatienceMS is the silence that would count as a stall.
	PatienceMS int64 `json:"patienceMs"`
}

// pulse follows when records come, and whether they are good.
type pulse struct {
	// period is a frame's length, or 0 if it is unknown.
	period             time.Duration
	lastRecord, lastOK time.Time
	status             frame.Status
	reason             string
	// gap and gapBefore are the last long gaps between records, and gapEnded is when the last one ended.
	gap, gapBefore time.Duration
	gapEnded       time.Time
	// packets is a feed's count, which was last seen to rise at packetsRose.
	packets     uint64
	packetsRose time.Time
}

func (p *pulse) add(r *publish.Record, now time.Time) {
	if gap := now.Sub(p.lastRecord); !p.lastRecord.IsZero() && gap > leastPatience/2 {
		p.gap, p.gapBefore, p.gapEnded = gap, p.gap, now
	} else if now.Sub(p.gapEnded) > leastPatience {
		p.gap, p.gapBefore = 0, 0 // records flow steadily, so those gaps were outages
	}
	p.lastRecord, p.status, p.reason = now, r.Status, r.Reason
	if r.Status == frame.OK {
		p.lastOK = now
	}
}

// patience allows for long frames, and for a feed that comes in bursts.
func (p *pulse) patience() time.Duration {
	pace := min(p.gap, max(p.gapBefore, credibleGap))
	return max(leastPatience, 2*p.period, 2*pace)
}

// hasSamples takes a feed's counts, or nil for a file.
func (p *pulse) hasSamples(feed map[string]uint64, now time.Time) bool {
	if feed["received"] > p.packets {
		p.packets, p.packetsRose = feed["received"], now
	}
	return feed == nil || now.Sub(p.packetsRose) <= max(p.patience(), credibleGap)
}

// hasNoLock tells a lost beacon or lost pilots from lost samples.
func (p *pulse) hasNoLock() bool {
	return p.status == frame.Lost && strings.HasSuffix(p.reason, " lock")
}

// condition is told whether samples are being searched for a first lock, since no record says so.
func (p *pulse) condition(now time.Time, isAcquiring bool) condition {
	c := condition{GoodAgeMS: ageMS(p.lastOK, now), PatienceMS: p.patience().Milliseconds()}
	switch {
	case p.lastRecord.IsZero() && isAcquiring:
		c.Name, c.Reason = "searching", "no lock yet"
	case p.lastRecord.IsZero():
		c.Name = "waiting"
	case now.Sub(p.lastRecord) > p.patience():
		c.Name = "stalled"
	case p.hasNoLock():
		c.Name, c.Reason = "searching", p.reason
	case p.status != frame.OK && now.Sub(p.lastOK) > freshFor:
		c.Name, c.Reason = "failing", fmt.Sprintf("%s (%s)", p.status, p.reason)
	default:
		c.Name = "live"
	}
	return c
}

// ageMS is -1 for what never happened.
func ageMS(then, now time.Time) int64 {
	if then.IsZero() {
		return -1
	}
	return max(now.Sub(then), 0).Milliseconds()
}
