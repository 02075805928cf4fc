package pilotset

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

const maxNameBytes = 128

// Table has an entry for each device in every column that the file has; the others are nil.
type Table struct {
	Names              []string
	Powers, Activities []float64
}

var columnRoles = map[string]string{
	"id": "id", "deviceid": "id", "index": "id", "column": "id", "name": "name", "names": "name", "devicename": "name", "label": "name",
	"power": "power", "powerdb": "power_db", "activity": "activity", "activityrate": "activity", "device": "device",
}

func role(cell string) string {
	words := strings.FieldsFunc(cell, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return columnRoles[strings.ToLower(strings.Join(words, ""))]
}

// isMissing knows how NumPy, MATLAB, pandas, R, databases and spreadsheets write an empty cell.
func isMissing(cell string) bool {
	return slices.Contains([]string{"", "nan", "-nan", "na", "<na>", "n/a", "#n/a", "null", "none", "<missing>", "-"},
		strings.ToLower(strings.TrimSpace(cell)))
}

func isID(cell string) bool {
	_, err := textfile.Int(cell)
	return err == nil
}

// ParseTable reads columns headed id, name, power or power_db, and activity. Without a header it takes ids and names,
// or one name for each device.
func ParseTable(text string, devices int) (t Table, err error) {
	rows, err := textfile.Rows(text, textfile.Delimiter(text))
	if err != nil {
		return t, err
	}
	columns, rows, err := findColumns(rows, devices)
	if err != nil {
		return t, err
	}
	if _, hasIDs := columns["id"]; !hasIDs && len(rows) != devices {
		return t, fmt.Errorf("it lists %d devices without ids, and the pilots have %d: add a column headed id", len(rows), devices)
	}
	seen := map[int64]int{}
	for position, row := range rows {
		cell := func(role string) string {
			if at, ok := columns[role]; ok && at < len(row.Cells) {
				return row.Cells[at]
			}
			return ""
		}
		id := int64(position)
		if _, hasIDs := columns["id"]; hasIDs {
			if id, err = textfile.Int(cell("id")); err != nil || id < 0 || id >= int64(devices) {
				return t, fmt.Errorf("line %d: id %q must be a column of the pilots, from 0 to %d", row.Line, cell("id"), devices-1)
			} else if seen[id] != 0 {
				return t, fmt.Errorf("line %d: id %d is on line %d too", row.Line, id, seen[id])
			}
			seen[id] = row.Line
		}
		if err := t.set(int(id), devices, cell); err != nil {
			return t, fmt.Errorf("line %d: %w", row.Line, err)
		}
	}
	return t, nil
}

func findColumns(rows []textfile.Row, devices int) (map[string]int, []textfile.Row, error) {
	if len(rows) == 0 {
		return nil, nil, errors.New("the table is empty")
	}
	last := rows[len(rows)-1].Cells
	for i, row := range rows[:min(len(rows), 10)] {
		columns := map[string]int{}
		for at, cell := range row.Cells {
			name := role(cell)
			if name == "device" && at < len(last) && isID(last[at]) {
				name = "id"
			} else if name == "device" {
				name = "name"
			}
			if _, taken := columns[name]; name != "" && !taken {
				columns[name] = at
			}
		}
		isTitle := len(columns) < min(len(last), 2) && (len(columns) == 0 || len(row.Cells) < len(last))
		if isTitle || slices.ContainsFunc(row.Cells, isID) {
			continue
		} else if _, hasIDs := columns["id"]; hasIDs && len(columns) == 1 {
			return nil, nil, fmt.Errorf("line %d: no column is headed name, power, power_db or activity", row.Line)
		}
		return columns, rows[i+1:], nil
	}
	if !isID(last[0]) || len(last) == 1 {
		if len(last) > 1 || len(rows) > devices && len(rows) < devices+4 {
			return nil, nil, errors.New("it needs a header row, with the columns id and name")
		}
		return map[string]int{"name": 0}, rows, nil
	}
	return map[string]int{"id": 0, "name": 1}, rows[slices.IndexFunc(rows, func(r textfile.Row) bool { return isID(r.Cells[0]) }):], nil
}

func (t *Table) set(id, devices int, cell func(string) string) error {
	if name := cell("name"); strings.ContainsRune(name, '\ufffd') {
		return fmt.Errorf("the name %q is in a legacy code page: save the table as UTF-8", name)
	} else if len(name) > maxNameBytes {
		return fmt.Errorf("a name is over %d bytes long", maxNameBytes)
	} else if name != "" && !slices.Contains([]string{"NaN", "nan", "<NA>", "<missing>", "#N/A"}, name) { // NA may be a name
		t.Names = slices.Grow(t.Names, devices-len(t.Names))[:devices]
		t.Names[id] = name
	}
	for role, column := range map[string]*[]float64{"power": &t.Powers, "power_db": &t.Powers, "activity": &t.Activities} {
		text, isPercent := strings.CutSuffix(cell(role), "%")
		if isMissing(text) {
			continue
		}
		value, err := textfile.Float(text)
		if err != nil {
			return fmt.Errorf("%s: %w", role, err)
		} else if isPercent {
			value /= 100
		} else if role == "power_db" {
			value = math.Pow(10, value/10)
		}
		*column = slices.Grow(*column, devices-len(*column))[:devices]
		(*column)[id] = value
	}
	return nil
}
