package monitor

import (
	"slices"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

// mistakes are the ids, in rising order, that one frame's record has wrong. A ghost is a false alarm.
type mistakes struct {
	missed, ghosts []int
}

// compare takes both lists by rising id.
func compare(found []publish.Device, sent []int) (wrong mistakes) {
	for _, id := range sent {
		if findDevice(found, id) == nil {
			wrong.missed = append(wrong.missed, id)
		}
	}
	for i := range found {
		if _, hasSent := slices.BinarySearch(sent, found[i].ID); !hasSent {
			wrong.ghosts = append(wrong.ghosts, found[i].ID)
		}
	}
	return wrong
}

func (m mistakes) isGhost(id int) bool {
	_, isGhost := slices.BinarySearch(m.ghosts, id)
	return isGhost
}

// findDevice searches a record's devices, and returns nil if the id is not among them.
func findDevice(devices []publish.Device, id int) *publish.Device {
	i, isFound := slices.BinarySearchFunc(devices, id, func(d publish.Device, id int) int { return d.ID - id })
	if !isFound {
		return nil
	}
	return &devices[i]
}

// score totals a run's mistakes.
type score struct {
	Sent   int64 `json:"sent"`
	Misses int64 `json:"misses"`
	Ghosts int64 `json:"ghosts"`
}

func (s *score) add(r *publish.Record, wrong mistakes) {
	s.Sent += int64(len(r.Devices) - len(wrong.ghosts) + len(wrong.missed))
	s.Misses += int64(len(wrong.missed))
	s.Ghosts += int64(len(wrong.ghosts))
}
