package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/sdr-jadce/sdr-jadce/internal/app/tables"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

func printCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "print [flags] RESULTS", Short: "Print a result file of any format as JSON lines", Args: cobra.ExactArgs(1),
		Example: "  sdr-jadce print out.mat",
	}
	return define(cmd, func(ctx context.Context, j *job) (err error) {
		j.gate.Open()
		path := j.args[0]
		file, err := openResults(path)
		if err != nil {
			return err
		}
		defer file.close()
		p := printer{ctx: ctx, out: bufio.NewWriter(j.stdout), warn: func(text string) { j.log.Warn().Msgf("%s: %s", path, text) }}
		if err := cmp.Or(p.print(file), p.out.Flush()); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		return nil
	})
}

type printer struct {
	ctx        context.Context
	out        *bufio.Writer
	warn       func(string)
	hasGarbled bool
}

// print goes by the content, since the first release wrote JSON lines under any name.
func (p *printer) print(file *storedFile) error {
	if bytes.HasPrefix(file.lead(), []byte("MATLAB 7.3")) {
		return errors.New("it is of MATLAB's version 7.3: save it with -v7")
	}
	isArrays := matfile.Kind(file.lead()) != ""
	if !isArrays && file.isJSON() {
		return p.printObjects(textfile.NewObjects(file.text()))
	}
	table, err := file.rereadable()
	if err != nil {
		return err
	}
	if !isArrays {
		return tables.CSVAsJSON(table, p.warn, p.printLine)
	}
	lines, err := tables.ArraysAsJSON(table)
	if err != nil {
		return err
	}
	for line := range lines {
		if err := p.printLine(line); err != nil {
			return err
		}
	}
	return nil
}

// printObjects does not decode the records, and so keeps the fields that a later release or the user has added.
func (p *printer) printObjects(objects *textfile.Objects) error {
	for {
		var record struct{ Frame, Status, Devices json.RawMessage }
		switch err := objects.Decode(&record); {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, textfile.ErrCutShort):
			p.warn("the last record is cut short and left out: " + err.Error())
			return nil
		case err != nil:
			return err
		case record.Frame == nil || record.Status == nil || record.Devices == nil:
			return objects.Located(errors.New("it is not a record: it lacks frame, status or devices"))
		}
		if err := p.printLine(objects.Line()); err != nil {
			return err
		}
	}
}

func (p *printer) printLine(line []byte) error {
	line = bytes.ToValidUTF8(line, []byte(string(utf8.RuneError)))
	if !p.hasGarbled && bytes.Contains(line, []byte(string(utf8.RuneError))) {
		p.hasGarbled = true
		p.warn("some letters are not UTF-8, and were replaced: save it as UTF-8")
	}
	_, err := p.out.Write(append(line, '\n'))
	return cmp.Or(err, p.ctx.Err())
}
