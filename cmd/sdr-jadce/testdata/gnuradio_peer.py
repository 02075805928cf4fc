"""GNU Radio and UHD as peers of the tests: gnuradio_peer.py WHAT [ARGUMENTS], in a folder that holds sim/ or tx/."""
import json
import socket
import sys
import time
import types

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, network, zeromq

ANTENNAS, RATE = 4, 1e5


def capture():
    x = np.fromfile("sim/capture.sigmf-data", "c8").reshape(-1, ANTENNAS)
    return np.concatenate([x, x[:400]])  # fills the sender's last packet


def rx_time(offset, seconds):
    value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.intern("usrp")))


def play(sink, vlen):
    graph = gr.top_block()
    source = blocks.vector_source_c(capture().ravel().tolist(), False, vlen, [rx_time(0, 5.25)])
    graph.connect(source, blocks.throttle(8 * vlen, RATE * ANTENNAS / vlen), sink)
    graph.run(1024)


def udp(port):
    play(network.udp_sink(8, 1, "127.0.0.1", int(port), 1, 1472, True), 1)


def pub(port):
    sink = zeromq.pub_sink(8, 1, f"tcp://127.0.0.1:{port}", 100, True, -1, "key")
    time.sleep(1)  # a PUB socket keeps nothing for those who are not there yet
    play(sink, 1)


def chdr(*ports):
    from uhd import chdr
    parts = np.round(capture()[..., None].view("f4") * 32768).astype("<i2")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        for number, start in enumerate(range(0, len(parts), 200)):
            for antenna, port in enumerate(ports):
                header = chdr.ChdrHeader()
                header.pkt_type, header.seq_num = chdr.PacketType.DATA_WITH_TS, number
                payload = parts[start:start + 200, antenna].tobytes()
                packet = chdr.ChdrPacket(chdr.ChdrWidth.W256, header, payload, 10 ** 12 + 2000 * start)
                out.sendto(bytes(packet.serialize(chdr.Endianness.LITTLE)), ("127.0.0.1", int(port)))
            time.sleep(0.002)


def flowgraph(port, unheard="0"):
    """The compiled flowgraph, with a file in place of a radio of two motherboards, which overflows for samples 3050 to
    3304. The first `unheard` samples never reach the reader, and nor do their tags."""
    sys.path.insert(0, ".")
    import usrp_zmq
    settings = []

    class Radio(gr.hier_block2):
        def __init__(self, _, stream_args):
            channels = len(stream_args.channels)
            gr.hier_block2.__init__(self, "radio", gr.io_signature(0, 0, 0), gr.io_signature(channels, channels, 8))
            x = np.delete(np.tile(capture()[:-400], (1 if unheard == "0" else 20, 1)), slice(3050, 3305), 0)
            rate = gr.tag_utils.python_to_tag((0, pmt.intern("rx_rate"), pmt.from_double(RATE), pmt.intern("usrp")))
            for m in range(channels):
                tags = [rx_time(0, 5.25), rate, rx_time(3050, 5.25 + 3305 / RATE)]
                source = blocks.vector_source_c(x[:, m].tolist(), False, 1, tags)
                self.connect(source, blocks.throttle(8, RATE), (self, m))

        def __getattr__(self, name):
            if name.startswith("set_"):
                return lambda *values: settings.append((name, *values))
            return gr.hier_block2.__getattr__(self, name)

        def start(self):
            settings.append(("start",))

        def stop(self):
            settings.append(("stop",))

        def get_num_mboards(self):
            return 2

        def get_time_last_pps(self):
            return usrp_zmq.uhd.time_spec(float(int(time.time())))

        def get_mboard_sensor(self, *_):
            return types.SimpleNamespace(to_bool=lambda: True)

    usrp_zmq.uhd.usrp_source = Radio
    graph = usrp_zmq.usrp_zmq(address=f"tcp://127.0.0.1:{port}", samp_rate=RATE, antennas=ANTENNAS)
    if unheard != "0":
        skip = blocks.skiphead(8 * ANTENNAS, int(unheard))
        graph.disconnect(graph.repeat_time, graph.sink)
        graph.connect(graph.repeat_time, skip, graph.sink)
    usrp_zmq.snippets_main_after_init(graph)
    assert {("set_center_freq", 920e6, 3), ("set_gain", 30, 3), ("set_time_source", "external", 1)} <= set(
        setting for setting in settings if setting[0] != "set_time_next_pps")
    assert [name for name, *_ in settings[-3:]] == ["start", "stop", "set_time_next_pps"]  # the streamer comes first
    graph.run(512)


def air():
    """The exported waveforms through GNU Radio's channel model, to a file of int16 for each of 8 antennas."""
    rng, frames = np.random.default_rng(1), 120
    beacon = np.fromfile("tx/beacon.dat", "c8")
    waves = np.array([np.fromfile(f"tx/device{n:02}.dat", "c8") for n in range(60)])
    active = [sorted(rng.choice(60, 4, replace=False).tolist()) for _ in range(frames)]
    with open("truth.jsonl", "w") as truth:
        truth.writelines(json.dumps({"frame": f, "devices": ids}) + "\n" for f, ids in enumerate(active))
    for antenna in range(8):
        gains = rng.standard_normal((frames, 5, 2)) @ [1, 1j] / 20
        x = np.concatenate([np.zeros(501)] + [g @ np.vstack([beacon, waves[ids]]) for g, ids in zip(gains, active)])
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        model = channels.channel_model(0.04, 1e-3, 1 + 80e-6, [1], antenna + 1)
        graph.connect(blocks.vector_source_c(np.pad(x, (0, 50)).tolist()), model, sink)
        graph.run()
        received = np.array(sink.data(), "c8") + 0.1 * np.exp(1j * antenna)
        np.round(received.astype("c8").view("f4") * 32768).astype("<i2").tofile(f"rx_ch{antenna}.dat")


globals()[sys.argv[1]](*sys.argv[2:])
