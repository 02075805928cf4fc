package align

import (
	"slices"
	"time"
)

// sighting is a lane's last packet, whether or not it was in time to be used.
type sighting struct {
	position int64
	arrived  time.Time
	rate     float64
}

// Lag is how far the timestamps of some lanes lie behind those of another, although all of them are sending.
type Lag struct {
	Lanes []int
	// Instants is the most by which they do. Seconds is the same, or 0 if the rate is unknown.
	Instants int64
	Seconds  float64
}

// Lag finds the lanes that are further behind than reordering explains. It finds none while a lane is silent.
func (a *Aligner) Lag(now time.Time) (lag Lag) {
	if slices.ContainsFunc(a.lanes, func(l *lane) bool { return now.Sub(l.latest.arrived) > missingSilence }) {
		return lag
	}
	leader := a.lanes[0].latest
	for _, l := range a.lanes {
		if l.latest.position > leader.position {
			leader = l.latest
		}
	}
	for i, l := range a.lanes {
		if behind := leader.position - l.latest.position; behind > l.reach {
			lag.Lanes, lag.Instants = append(lag.Lanes, i), max(lag.Instants, behind)
		}
	}
	if leader.rate > 0 {
		lag.Seconds = float64(lag.Instants) / leader.rate
	}
	return lag
}
