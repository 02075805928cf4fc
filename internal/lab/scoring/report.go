package scoring

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
)

const (
	mostBins    = 8
	mostDevices = 5
	// fewestForCompanion is the ghosts from which a device that sent beside each of them is worth naming.
	fewestForCompanion = 3
)

// String is the report for people.
func (s *Score) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "frames scored      %.0f (%d not ok, %d absent from the truth, %d of the truth without an ok result)\n",
		s.Ghosts.Count, s.NotOK, s.Unknown, s.Unreported)
	fmt.Fprintf(&text, "missed detections  %v\n", s.Missed)
	fmt.Fprintf(&text, "false alarms       %v per frame; per silent device %s\n", s.Ghosts, orHint(s.FalseAlarms, "--devices or --pilots"))
	fmt.Fprintf(&text, "NMSE               %s\n", orHint(s.NMSE, "channels in both files"))
	if s.hasPayload {
		fmt.Fprintf(&text, "symbol errors      %s\n", orHint(s.SymbolErrors, "--symbols in the run, and payloads in the truth"))
	}
	s.writeMessages(&text)
	fmt.Fprintln(&text, "± is a 95 % confidence interval.")
	s.causes.write(&text)
	return text.String()
}

func orHint(figure evaluate.Mean, needs string) string {
	if figure.Count == 0 {
		return "unknown without " + needs
	}
	return figure.String()
}

// write leaves out the tables that would explain nothing.
func (c *causes) write(w io.Writer) {
	if c.total.missed > 0 {
		c.writeBySNR(w)
	}
	if c.total.missed+c.total.ghosts > 0 {
		c.writeByLoad(w)
	}
	c.writeMissedDevices(w)
	c.writeGhosts(w)
}

// writeTable takes rows whose cells are parted by tabs.
func writeTable(w io.Writer, title, header string, rows []string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(w, "\n%s\n", title)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, row := range append([]string{header}, rows...) {
		fmt.Fprintln(table, row+"\t")
	}
	_ = table.Flush() // the report is built in memory
}

func (c count) misses() string {
	if c.sent == 0 {
		return "0\t0\t-"
	}
	return fmt.Sprintf("%d\t%d\t%.1f %%", c.sent, c.missed, 100*float64(c.missed)/float64(c.sent))
}

// coarsened joins bins, to a round width, until few enough remain. Each is named by its lowest value.
func (b bins) coarsened() (coarse bins, width int) {
	for decade := 1; ; decade *= 10 {
		for _, step := range []int{1, 2, 5} {
			coarse, width = bins{}, step*decade
			for at, c := range b {
				coarse.add(at-(at%width+width)%width, c)
			}
			if len(coarse) <= mostBins {
				return coarse, width
			}
		}
	}
}

func (c *causes) writeBySNR(w io.Writer) {
	title, fine, neverFound := "By SNR", c.bySNR, count{}
	if len(fine) == 0 {
		title = "By each device's mean SNR when it was found, since the truth has no snr_db or power"
		fine, neverFound = c.byFoundSNR()
	}
	var rows []string
	if neverFound.sent > 0 {
		rows = append(rows, "never found\t"+neverFound.misses())
	}
	coarse, width := fine.coarsened()
	for _, low := range slices.Sorted(maps.Keys(coarse)) {
		rows = append(rows, fmt.Sprintf("%d to %d\t%s", low, low+width, coarse[low].misses()))
	}
	writeTable(w, title, "dB\tsent\tmissed\tshare", rows)
}

func (c *causes) writeByLoad(w io.Writer) {
	var rows []string
	coarse, width := c.byLoad.coarsened()
	for _, low := range slices.Sorted(maps.Keys(coarse)) {
		load, bin := fmt.Sprint(low), coarse[low]
		if width > 1 {
			load = fmt.Sprintf("%d to %d", low, low+width-1)
		}
		rows = append(rows, fmt.Sprintf("%s\t%d\t%s\t%.3f", load, bin.frames, bin.misses(), float64(bin.ghosts)/float64(bin.frames)))
	}
	writeTable(w, "By load", "senders\tframes\tsent\tmissed\tshare\tghosts per frame", rows)
}

// recurring lists the devices to which something happened most, and counts all to which it happened more than once.
func (c *causes) recurring(times func(*history) int64) (most []*history, all int) {
	for _, device := range c.byDevice {
		if times(device) > 1 {
			most = append(most, device)
		}
	}
	slices.SortFunc(most, func(a, b *history) int { return cmp.Or(cmp.Compare(times(b), times(a)), cmp.Compare(a.id, b.id)) })
	return most[:min(len(most), mostDevices)], len(most)
}

func (c *causes) writeMissedDevices(w io.Writer) {
	var rows []string
	devices, all := c.recurring(func(h *history) int64 { return h.missed })
	for _, device := range devices {
		snr := "-"
		if known := cmp.Or(device.trueSNR, device.foundSNR); known.Count > 0 {
			snr = fmt.Sprintf("%.1f", known.Value())
		}
		rows = append(rows, fmt.Sprintf("%d\t%s\t%s", device.id, device.misses(), snr))
	}
	title := fmt.Sprintf("Devices that were missed more than once (%d of %d)", len(rows), all)
	writeTable(w, title, "id\tsent\tmissed\tshare\tmean SNR in dB", rows)
}

func (c *causes) writeGhosts(w io.Writer) {
	var rows []string
	devices, all := c.recurring(func(h *history) int64 { return h.ghosts })
	for _, device := range devices {
		silent := max(c.total.frames-device.sent, device.ghosts)
		share := 100 * float64(device.ghosts) / float64(silent)
		rows = append(rows, fmt.Sprintf("%d\t%d\t%d\t%.1f %%\t%s", device.id, silent, device.ghosts, share, c.companionsOf(device)))
	}
	title := fmt.Sprintf("Ghosts that came more than once (%d of %d)", len(rows), all)
	writeTable(w, title, "id\tsilent\treported\tshare\talways beside", rows)
}

// companionsOf names the devices whose signal may be what a ghost is made of. One that always sends proves nothing.
func (c *causes) companionsOf(ghost *history) string {
	var ids []string
	for _, id := range ghost.companions {
		if ghost.ghosts >= fewestForCompanion && c.byDevice[id].sent < c.total.frames && len(ids) < mostDevices {
			ids = append(ids, fmt.Sprint(id))
		}
	}
	return cmp.Or(strings.Join(ids, " "), "-")
}
