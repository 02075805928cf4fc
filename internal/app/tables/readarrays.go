package tables

import (
	"archive/zip"
	"cmp"
	"fmt"
	"io"
	"iter"
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
)

// arrayReader turns an .npz or a .mat back into records, also after NumPy, SciPy or Octave has saved it again.
type arrayReader struct {
	numbers map[string]*matfile.Array
	texts   map[string][]string
}

// owner is the frame of a row, and its device if it has one.
type owner struct{ frame, id int64 }

// ArraysAsJSON gives the records in the content of an .npz or a .mat.
func ArraysAsJSON(content *io.SectionReader) (iter.Seq[[]byte], error) {
	arrays, err := matfile.List(content)
	if err == nil {
		err = checkExpansion(content, arrays)
	}
	if err != nil {
		return nil, err
	}
	a := arrayReader{numbers: map[string]*matfile.Array{}}
	for i := range arrays {
		a.numbers[arrays[i].Name] = &arrays[i]
	}
	if a.texts, err = matfile.Strings(content); err != nil {
		return nil, err
	}
	for _, name := range []string{framesPrefix + "frame", framesPrefix + "status", "frame", "id"} {
		if a.numbers[name] == nil && a.texts[name] == nil {
			return nil, fmt.Errorf("it is not a table of results: it has no array %s", name)
		}
	}
	entries, err := a.frames()
	if err == nil {
		err = a.addDevices(entries)
	}
	return lines(entries), err
}

// A compressed table may expand as far as any archive.
const freeExpansion, maxExpansion = 32 << 20, 100

// checkExpansion refuses a small file that would fill the memory. An entry counts as the 8 bytes in which we store it.
func checkExpansion(content *io.SectionReader, arrays []matfile.Array) error {
	var ofEntries, ofMembers float64
	for i := range arrays {
		ofEntries += 8 * float64(arrays[i].Count())
	}
	if archive, err := zip.NewReader(content, content.Size()); err == nil { // its texts are not among the arrays
		for _, member := range archive.File {
			ofMembers += float64(member.UncompressedSize64)
		}
	}
	if max(ofEntries, ofMembers) > freeExpansion+maxExpansion*float64(content.Size()) {
		return fmt.Errorf("it expands past the limit of %d times its size: save it without compression", maxExpansion)
	}
	return nil
}

func (a arrayReader) frames() (entries []*entry, err error) {
	run := object{}
	for _, c := range runColumns {
		cells, err := a.cells(c.name, c.kind)
		if err != nil {
			return nil, err
		}
		if len(cells) > 0 {
			run.put(c, cells[0])
		}
	}
	err = a.eachWithLists(framesPrefix, level{columns: frameColumns, lists: frameLevel.lists}, func(of owner, values object) error {
		maps.Copy(values, run)
		values.put(frameColumn, cell{whole: of.frame})
		entries = append(entries, &entry{number: of.frame, values: values})
		return nil
	})
	return entries, err
}

func (a arrayReader) addDevices(entries []*entry) error {
	frames := map[int64]*entry{}
	for _, e := range entries {
		frames[e.number] = e
	}
	return a.eachWithLists("", deviceLevel, func(of owner, values object) error {
		e := frames[of.frame]
		if e == nil {
			return fmt.Errorf("a detection belongs to frame %d, which is not among its frames", of.frame)
		}
		e.devices = append(e.devices, newDetection(of.id, values))
		return nil
	})
}

// eachWithLists is each, with the items of the level's lists in their owners.
func (a arrayReader) eachWithLists(prefix string, of level, use func(owner, object) error) error {
	items := map[owner]object{}
	for _, l := range of.lists {
		err := a.each(l.Name+"_", l.level, func(in owner, values object) error {
			if items[in] == nil {
				items[in] = object{}
			}
			items[in][l.Name] = appendItem(items[in][l.Name], fields.Join(l.Items, values, fields.Channels|fields.Symbols))
			return nil
		})
		if err != nil {
			return err
		}
	}
	err := a.each(prefix, of, func(in owner, values object) error {
		maps.Copy(values, items[in])
		delete(items, in)
		return use(in, values)
	})
	if err == nil && len(items) > 0 {
		return fmt.Errorf("its lists have items for %d frames or detections that it lacks", len(items))
	}
	return err
}

// each goes through the rows of the arrays whose names start with the prefix.
func (a arrayReader) each(prefix string, of level, use func(owner, object) error) error {
	count := 0
	if frames := a.numbers[prefix+frameColumn.name]; frames != nil {
		count = int(frames.Count())
	}
	columns := slices.Concat([]column{frameColumn, idColumn}, of.columns)
	cells, vectors := make([][]cell, len(columns)), make([][][]complex64, len(of.vectors))
	var err error
	for k, c := range columns {
		cells[k], err = a.cells(prefix+c.name, c.kind)
		if err := cmp.Or(err, checkLength(prefix+c.name, cells[k], count)); err != nil {
			return err
		}
	}
	for k, v := range of.vectors {
		vectors[k], err = a.rows(prefix+v.Name, count)
		if err != nil {
			return err
		}
	}
	for i := range count {
		in, values := owner{frame: cells[0][i].whole}, object{}
		if cells[1] != nil {
			in.id = cells[1][i].whole
		}
		for k, c := range of.columns {
			if column := cells[2+k]; column != nil {
				values.put(c, column[i])
			}
		}
		for k, v := range of.vectors {
			if vectors[k] != nil && slices.ContainsFunc(vectors[k][i], isNumber) {
				values[v.Name] = fields.AppendComplex(nil, vectors[k][i])
			}
		}
		if err := use(in, values); err != nil {
			return err
		}
	}
	return nil
}

func isNumber(x complex64) bool { return !cmplx.IsNaN(complex128(x)) }

func checkLength(name string, cells []cell, count int) error {
	if cells != nil && len(cells) != count {
		return fmt.Errorf("its arrays differ in length: %s has %d entries for %d rows", name, len(cells), count)
	}
	return nil
}

// cells is nil if the table lacks the array.
func (a arrayReader) cells(name string, k kind) ([]cell, error) {
	cells, array := []cell{}, a.numbers[name]
	if texts := a.texts[name]; k == textKind && texts != nil {
		for _, text := range texts {
			cells = append(cells, textCell(text))
		}
		return cells, nil
	}
	if array == nil || k == textKind {
		return nil, nil
	}
	exact, err := array.Int64s()
	if exact != nil || err != nil {
		for _, n := range exact {
			cells = append(cells, cell{whole: n, number: float64(n)})
		}
		return cells, err
	}
	values, err := array.Values()
	for _, value := range values {
		switch x := real(value); {
		case math.IsNaN(x):
			cells = append(cells, absent)
		case k != numberKind && x != float64(int64(x)):
			return nil, fmt.Errorf("%s: %v is not a whole number", name, x)
		default:
			cells = append(cells, cell{whole: int64(x), number: x})
		}
	}
	return cells, err
}

// rows is nil if the table lacks the matrix.
func (a arrayReader) rows(name string, count int) ([][]complex64, error) {
	array := a.numbers[name]
	if array == nil {
		return nil, nil
	}
	if len(array.Shape) != 2 || array.Shape[0] != int64(count) {
		return nil, fmt.Errorf("its arrays differ in length: %s has the shape %v for %d rows", name, array.Shape, count)
	}
	values, err := array.Values()
	rows := make([][]complex64, count)
	for i, x := range values {
		row := i / int(array.Shape[1])
		if array.Fortran {
			row = i % count
		}
		rows[row] = append(rows[row], complex64(x))
	}
	return rows, err
}
