package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

type outputFlags struct {
	resultFile
	annotations string
	server      serverFlags
	nats        publish.NATSConfig
	retainBytes int
}

func (o *outputFlags) add(f settings.Flags) {
	o.resultFile.add(f)
	o.addSymbols(f)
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
	o.server.embedded.IsPatient = o.nats.WaitForSubscriber
	isServer := slices.Contains([]string{noServer, embeddedServer, "localhost"}, o.server.url) || strings.ContainsAny(o.server.url, ":.")
	switch needsServer := r.distribute || o.nats.Durable || o.nats.DeviceSubjects || o.nats.WaitForSubscriber; {
	case needsServer && o.server.url == noServer:
		return refusal.Errorf("distribute, durable, device-subjects and wait-for-subscriber need --nats")
	case o.nats.Durable && o.server.url == embeddedServer && o.server.embedded.Store == "":
		return refusal.Errorf("durable with the embedded server needs a folder: give --nats-store")
	case o.annotations != "" && (!strings.HasSuffix(o.annotations, sigmf.MetaSuffix) || r.input.Loop):
		return refusal.Errorf("annotations %s: the name must end in %s, and the replay must not loop", o.annotations, sigmf.MetaSuffix)
	case !isServer:
		return refusal.Errorf("nats %q: give a URL such as %s, or embedded or off", natsclient.Redact(o.server.url), usualServer)
	}
	return cmp.Or(
		natsclient.CheckToken("cell", r.config.Cell),
		j.refuseZero("nats-buffer", "retain-bytes", "retain-for", "replicas"),
		o.refuseInputs(j, r),
	)
}

func (o *outputFlags) refuseInputs(j *job, r *runFlags) error {
	settings := []string{r.framing.pilots.path, r.framing.sync, r.deviceTable, j.flags.Lookup("config").Value.String()}
	err := j.refuseOverwrite(o.path, append(settings, j.args...)...)
	if err == nil && o.path != sigmf.Stem(o.path) {
		return refusal.Errorf("output %s: that name is for a SigMF recording; --annotations writes detections as SigMF", o.path)
	}
	return err
}

// open makes the sinks. NATS comes first, since the summary counts what its subscribers see.
func (o *outputFlags) open(ctx context.Context, j *job, r *runFlags, info ingest.Info, server *link) (
	sinks []publish.Sink, closeFiles func() error, err error,
) {
	if err := o.refuseInputs(j, r); err != nil { // again, since a recording may have named its pilots
		return nil, nil, err
	}
	defer func() {
		for i := 0; err != nil && i < len(sinks); i++ {
			err = errors.Join(err, sinks[i].Close(ctx))
		}
	}()
	if server != nil {
		sink, err := publish.NewNATS(ctx, server.Conn, o.natsConfig(j, r, info))
		if err != nil {
			return nil, nil, err
		}
		sinks = append(sinks, sink)
	}
	if o.annotations != "" {
		sink, err := openAnnotations(j, o.annotations, r, info)
		if err != nil {
			return sinks, nil, err
		}
		sinks = append(sinks, sink)
	}
	if len(sinks) > 0 {
		outliveReader()
	}
	isReplay := !info.Live && info.Samples > 0 && !slices.Contains(j.args, "-") // a pipe has no length
	file, closeFiles, err := o.resultFile.open(j, r.config.Names, isReplay)
	return append(sinks, file...), closeFiles, err
}

func (o *outputFlags) natsConfig(j *job, r *runFlags, info ingest.Info) publish.NATSConfig {
	c := o.nats
	c.Cell = r.config.Cell
	c.Antennas = info.Antennas
	c.SymbolCount = r.config.Frame.PayloadSymbols
	c.Live = info.Live
	c.Domain = o.server.domain
	c.Timeout = o.server.timeout
	c.RetainBytes = int64(o.retainBytes)
	c.Logger = &j.log
	return c
}
