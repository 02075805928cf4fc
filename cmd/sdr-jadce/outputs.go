package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

type outputFlags struct {
	path, annotations string
	channels          bool
	server            serverFlags
	nats              publish.NATSConfig
	retainBytes       int
}

func (o *outputFlags) add(f settings.Flags) {
	f.File(&o.path, "output", "", "write JSON lines to this file, or - for standard output")
	f.Switch(&o.channels, "channels", "put the channel estimates in those lines")
	f.File(&o.annotations, "annotations", "", "write the detections as SigMF annotations to this .sigmf-meta, which may be the input's")
	o.server.add(f, noServer, "where to publish: a server's URL, embedded, or off")
	f.Switch(&o.nats.DeviceSubjects, "device-subjects", "also publish each device on jadce.CELL.device.ID")
	f.Switch(&o.nats.WaitForSubscriber, "wait-for-subscriber", "hold a replay until someone subscribes")
	f.Bytes(&o.nats.BufferBytes, "nats-buffer", "32MiB", "bytes of results to keep while the server is away")
	f.Switch(&o.nats.Durable, "durable", "store the results in the JetStream stream JADCE_CELL")
	f.Bytes(&o.retainBytes, "retain-bytes", "1GiB", "size of that stream, if it must be created")
	f.Time(&o.nats.RetainFor, "retain-for", "24h", "age limit of that stream, if it must be created")
	f.Whole(&o.nats.Replicas, "replicas", "1", "copies of that stream, and of the work queue, in a NATS cluster")
	o.server.addEmbedded(f)
}

func (o *outputFlags) check(j *job, r *runFlags) error {
	if o.server.url == "false" || o.server.url == "no" { // what YAML tools make of off
		o.server.url = noServer
	}
	if o.path == "" && o.server.url == noServer && o.annotations == "" {
		o.path = "-"
	}
	switch needsServer := r.distribute || o.nats.Durable || o.nats.DeviceSubjects || o.nats.WaitForSubscriber; {
	case needsServer && o.server.url == noServer:
		return refusal.Errorf("distribute, durable, device-subjects and wait-for-subscriber need --nats")
	case o.nats.Durable && o.server.url == embeddedServer && o.server.embedded.Store == "":
		return refusal.Errorf("durable with the embedded server needs a folder: give --nats-store")
	case o.annotations != "" && (!strings.HasSuffix(o.annotations, sigmf.MetaSuffix) || r.input.Loop):
		return refusal.Errorf("annotations %s: the name must end in %s, and the replay must not loop", o.annotations, sigmf.MetaSuffix)
	case o.server.url != noServer && o.server.url != embeddedServer && !strings.ContainsAny(o.server.url, ":.") && o.server.url != "localhost":
		return refusal.Errorf("nats %q: give a URL such as %s, or embedded or off", natsclient.Redact(o.server.url), usualServer)
	}
	return cmp.Or(natsclient.CheckToken("cell", r.config.Cell), j.refuseZero("nats-buffer", "retain-bytes", "retain-for", "replicas"),
		j.refuseOverwrite("output", o.path, append([]string{r.framing.pilots.path, r.framing.sync, r.deviceTable, j.flags.Lookup("config").Value.String()}, j.args...)...))
}

// open makes the sinks. Files come last, so that a run which is refused leaves earlier results alone.
func (o *outputFlags) open(ctx context.Context, j *job, r *runFlags, info ingest.Info, server *link) (sinks []publish.Sink, closeFiles func() error, err error) {
	defer func() {
		for i := 0; err != nil && i < len(sinks); i++ {
			err = errors.Join(err, sinks[i].Close(ctx))
		}
	}()
	if server != nil {
		c := o.nats
		c.Cell, c.Antennas, c.Live, c.Timeout, c.RetainBytes, c.Logger = r.config.Cell, info.Antennas, info.Live, o.server.timeout, int64(o.retainBytes), &j.log
		sink, err := publish.NewNATS(ctx, server.Conn, c)
		if err != nil {
			return nil, nil, err
		}
		sinks = append(sinks, sink)
	}
	lines, closeFiles, err := openLines(j, o.path, o.channels)
	if sinks = append(sinks, lines...); err != nil || o.annotations == "" {
		return sinks, closeFiles, err
	}
	source := ""
	if meta := sigmf.Stem(j.args[0]) + sigmf.MetaSuffix; len(j.args) == 1 && !strings.HasSuffix(j.args[0], ".sigmf") {
		if _, err := os.Stat(meta); err == nil && meta != j.args[0]+sigmf.MetaSuffix {
			source = meta
		}
	}
	format, _ := sample.Parse(cmp.Or(r.input.Format, "cf32_le")) // the source has accepted it
	annotator, err := sigmf.NewAnnotator(o.annotations, source, sigmf.Global{
		Datatype: format.String(), SampleRate: sigmf.Real(info.SampleRate), Channels: new(sigmf.Whole(info.Antennas)),
	})
	if err != nil {
		return sinks, nil, errors.Join(err, closeFiles())
	}
	if r.input.UseDatetime {
		annotator.FollowDatetime(info.SampleRate)
	}
	length, _ := r.config.Detect.Pilots.Dims()
	return append(sinks, annotations{annotator, int64(r.framing.Length(length + r.framing.maxDelay))}), closeFiles, nil
}

// openLines makes no sink for an empty path.
func openLines(j *job, path string, channels bool) (sinks []publish.Sink, closeFile func() error, err error) {
	switch closeFile = func() error { return nil }; path {
	case "":
		return nil, closeFile, nil
	case "-":
		return []publish.Sink{publish.NewJSONLines(j.stdout, channels)}, closeFile, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, nil, fmt.Errorf("output: %w", err)
	}
	return []publish.Sink{publish.NewJSONLines(file, channels)}, file.Close, nil
}

// annotations is a sink for SigMF.
type annotations struct {
	file   *sigmf.Annotator
	length int64
}

func (a annotations) Publish(_ context.Context, r *publish.Record) error {
	for _, d := range r.Devices {
		if err := a.file.Add(sigmf.Annotation{
			SampleStart: r.Sample, SampleCount: a.length, Label: cmp.Or(d.Name, "device "+strconv.Itoa(d.ID)), Frame: r.Frame, Device: d.ID, SNRdB: float32(d.SNRdB),
		}); err != nil {
			return err
		}
	}
	return nil
}

func (a annotations) Close(context.Context) error { return a.file.Close() }
