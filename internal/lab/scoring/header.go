package scoring

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// role is what a column of a truth table holds.
type role int

const (
	roleNone role = iota
	roleFrame
	roleID
	roleSample
	roleTime
	roleSNR
	rolePower
	roleStatus
	roleActive
)

// headings match a heading in lower case, without its spaces and punctuation.
var headings = map[role]*regexp.Regexp{
	roleFrame:  regexp.MustCompile(`^frame(s|id|idx|index|no|nr|num|number)?$`),
	roleID:     regexp.MustCompile(`^(ids?|(active)?(device|dev|user|ue|sender)(s|ids?|idx|index|no|nr|num|number)?)\d*$`),
	roleSample: regexp.MustCompile(`^sample$`),
	roleTime:   regexp.MustCompile(`^timens$`),
	roleSNR:    regexp.MustCompile(`^snr(db)?$`),
	rolePower:  regexp.MustCompile(`^power$`),
	roleStatus: regexp.MustCompile(`^status$`),
	roleActive: regexp.MustCompile(`^(is)?active$`),
}

// separators are tried on a header in this order. A space stands for any run of blanks.
const separators = "\t;|, "

// header says which columns of a table hold what.
type header struct {
	separator rune
	names     []string
	columns   map[role][]int
}

func bareName(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// parseHeader splits a line at the separator that shows the most known headings. NumPy writes it as a comment.
func parseHeader(line string) (best header) {
	line = strings.TrimLeft(line, "#% ")
	for _, separator := range separators {
		h := header{separator: separator, names: splitLine(line, separator), columns: map[role][]int{}}
		for at, name := range h.names {
			for role, pattern := range headings {
				if pattern.MatchString(bareName(name)) {
					h.columns[role] = append(h.columns[role], at)
				}
			}
		}
		if len(h.columns) > len(best.columns) || len(best.names) < 2 && len(best.columns) == 0 {
			best = h
		}
	}
	if best.columns[roleID] == nil { // then "active" heads the ids, and not a flag beside them
		best.columns[roleID] = best.columns[roleActive]
		delete(best.columns, roleActive)
	}
	return best
}

func (h *header) isComplete() bool { return h.columns[roleFrame] != nil && h.columns[roleID] != nil }

// completeFromPair takes the other of two columns for what one known heading leaves, as in "slot,device".
func (h *header) completeFromPair() {
	if len(h.names) != 2 || h.isComplete() {
		return
	}
	if frame := h.columns[roleFrame]; len(frame) == 1 && len(h.columns) <= 2 && !h.hasOtherRole() {
		h.columns[roleID] = []int{1 - frame[0]}
	} else if id := h.columns[roleID]; len(id) == 1 && slices.Contains([]string{"slot", "block", "trial"}, bareName(h.names[1-id[0]])) {
		h.columns[roleFrame] = []int{1 - id[0]}
	}
}

func (h *header) hasOtherRole() bool {
	for role, columns := range h.columns {
		if role != roleFrame && columns != nil {
			return true
		}
	}
	return false
}

// settle picks among columns of one role, given the first row. It refuses where a guess could score the wrong one.
func (h *header) settle(row []string) error {
	// Our own tables have both "frame" and "frames", the length of a run of lost frames.
	if frames := h.columns[roleFrame]; len(frames) > 1 {
		h.columns[roleFrame] = slices.DeleteFunc(frames, func(at int) bool { return bareName(h.names[at]) == "frames" })
	}
	if len(h.columns[roleFrame]) != 1 {
		return fmt.Errorf("its header %q must have one column headed frame", strings.Join(h.names, ","))
	}
	ids := h.columns[roleID]
	isNumbered := func(at int) bool {
		return strings.TrimRight(bareName(h.names[at]), "0123456789") != bareName(h.names[at])
	}
	if len(ids) == 1 || !slices.ContainsFunc(ids, func(at int) bool { return !isNumbered(at) }) {
		return nil // one column, or id1, id2 and so on
	}
	holdsNames := func(at int) bool {
		_, err := parseIDs(cellAt(row, at))
		return err != nil
	}
	numeric := slices.DeleteFunc(slices.Clone(ids), holdsNames)
	if len(numeric) != 1 {
		return fmt.Errorf("the columns %q and %q could both be the device's id: rename one", h.names[ids[0]], h.names[ids[1]])
	}
	h.columns[roleID] = numeric
	return nil
}

// cell is the row's value for a role, or "" if it has none.
func (h *header) cell(row []string, r role) string {
	if len(h.columns[r]) == 0 {
		return ""
	}
	return cellAt(row, h.columns[r][0])
}

func cellAt(row []string, at int) string {
	if at >= len(row) {
		return ""
	}
	return row[at]
}
