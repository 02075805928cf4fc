package main

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
)

func (e *evalFlags) formats() []string { return splitNames(e.format) }

func splitNames(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}

// checkOutput refuses, before any work is done, figures that could not be written.
func (e *evalFlags) checkOutput(j *job) error {
	isUnknown := func(format string) bool { return !slices.Contains(figure.Formats, format) }
	switch {
	case len(e.formats()) == 0 || slices.ContainsFunc(e.formats(), isUnknown):
		return refusal.Errorf("format %q: choose from %s", e.format, strings.Join(figure.Formats, ", "))
	case e.folder == "" && (j.flags.Changed("format") || j.flags.Changed("x-axis")):
		return refusal.Errorf("format and x-axis are for the figures, which need --output FOLDER")
	}
	return nil
}

// write saves the numbers even if a figure cannot be drawn. It replaces none of the inputs.
func (e *evalFlags) write(j *job, files map[string][]byte, figures evaluate.Figures) (err error) {
	for name, f := range figures {
		drawn, failed := f.Files(name, e.formats())
		maps.Copy(files, drawn)
		err = cmp.Or(err, failed)
	}
	for name := range files {
		if err := j.refuseOverwrite(filepath.Join(e.folder, name), append([]string{e.truth}, j.args...)...); err != nil {
			return err
		}
	}
	return cmp.Or(writeFiles(e.folder, files), err)
}
