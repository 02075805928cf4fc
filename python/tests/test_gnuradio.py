import importlib
import os
import re
import shutil
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from cell import Cell, EchoingCell, ids
from gnuradio import blocks, channels, filter, gr, soapy
from server import nats_server

import sdr_jadce
from sdr_jadce.gnuradio import Detector

pytestmark = pytest.mark.usefixtures("binary")
CELL = Cell(frames=600)  # more than GNU Radio's buffers hold
RATE = 1e5
START = 1_700_000_000


def rx_time(offset, sample):
    """The tag that says: this item is the radio's given sample, counted from START."""
    value = pmt.make_tuple(pmt.from_uint64(START + int(sample // RATE)), pmt.from_double(sample % RATE / RATE))
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.intern("usrp")))


class Flowgraph(gr.top_block):
    def __init__(self, stream=CELL.stream, tags=lambda antenna: [], repeat=False, decimate=1, scene=CELL, **flags):
        gr.top_block.__init__(self)
        self.detector = Detector(scene.antennas, RATE, scene.pilots, **{**scene.flags, "solver": "fast", **flags})
        self.store = blocks.message_debug()
        self.sources = [blocks.vector_source_c(x.tolist(), repeat, 1, tags(m)) for m, x in enumerate(stream.T)]
        for antenna, source in enumerate(self.sources):
            between = [filter.fir_filter_ccf(decimate, [1])] if decimate > 1 else []
            self.connect(source, *between, (self.detector, antenna))
        self.msg_connect((self.detector, "records"), (self.store, "store"))

    def records(self):
        return [pmt.to_python(self.store.get_message(i)) for i in range(self.store.num_messages())]

    def results(self):
        self.run()
        self.detector.check()
        return self.records()


def test_every_frame_leaves_as_a_message_and_on_nats():
    with nats_server() as url:
        subscription = sdr_jadce.subscribe(url, cell="lab", frames=len(CELL.ids))
        subscription._process.wait_until_ready(60)
        records = Flowgraph(channels=True, nats=url, cell="lab").results()
        CELL.check(records)
        CELL.check(list(subscription))
    assert "time_ns" not in records[0]


def test_the_port_may_be_left_open(monkeypatch):
    made = []
    monkeypatch.setattr("sdr_jadce.gnuradio.detector.to_message", lambda record: made.append(record) or pmt.PMT_NIL)
    with nats_server() as url:
        subscription = sdr_jadce.subscribe(url, until_end=True)
        subscription._process.wait_until_ready(60)
        graph = Flowgraph(nats=url)
        graph.msg_disconnect((graph.detector, "records"), (graph.store, "store"))
        assert graph.results() == made == []
        CELL.check(list(subscription))


def test_messages_carry_paths_symbols_and_faults():
    cell = EchoingCell()
    cell.check(Flowgraph(cell.stream, scene=cell, channels=True, symbols=True).results())


def test_each_devices_bytes_leave_as_a_pdu():
    cell = Cell(frames=6)
    said = [(frame, device, bytes([frame, 0, 255, device])[:frame]) for frame, sent in enumerate(cell.ids)
            for device in sent]
    symbols = [sdr_jadce.encode(device, data, count=90, modulation="qpsk", code="conv") for _, device, data in said]
    payloads = np.reshape(symbols, (6, cell.active, 90)).transpose(0, 2, 1) @ cell.channels
    stream = np.concatenate([cell.blocks, payloads], axis=1).reshape(-1, cell.antennas)
    graph = Flowgraph(stream, scene=cell, period=110, payload_window="20:90", modulation="qpsk", code="conv")
    store = blocks.message_debug()
    graph.msg_connect((graph.detector, "messages"), (store, "store"))
    graph.results()
    pdus = [store.get_message(i) for i in range(store.num_messages())]
    assert all(pmt.is_pdu(pdu) for pdu in pdus)
    heard = [(pmt.to_python(pmt.car(pdu)), bytes(pmt.u8vector_elements(pmt.cdr(pdu)))) for pdu in pdus]
    assert [(metadata["frame"], metadata["id"], data) for metadata, data in heard] == said


def test_the_radios_time_is_passed_on_and_an_overflow_costs_only_its_frames():
    stream = np.delete(CELL.stream, slice(9010, 9075), 0)  # frames 450 to 453, of 20 samples each
    records = Flowgraph(stream, lambda _: [rx_time(0, 250), rx_time(9010, 250 + 9075)]).results()
    ok = [record for record in records if record["status"] == "ok"]
    frames = [*range(450), *range(454, 600)]
    assert [record["frame"] for record in ok] == frames
    assert ids(ok) == [CELL.ids[frame] for frame in frames]
    assert [record["time_ns"] for record in ok] == [START * 10**9 + (250 + 20 * frame) * 10_000 for frame in frames]
    assert sum(record.get("frames", 1) for record in records if record["status"] == "lost") == 4


def test_behind_a_decimating_filter_the_rate_must_be_explained_and_then_measures_the_gap():
    stream = np.repeat(np.delete(CELL.stream[:200], slice(100, 140), 0), 4, axis=0)  # without frames 5 and 6
    rate = gr.tag_utils.python_to_tag((0, pmt.intern("rx_rate"), pmt.from_double(4 * RATE), pmt.intern("usrp")))
    tags = [rate, rx_time(0, 0), rx_time(4 * 100, 140)]
    with pytest.raises(sdr_jadce.Error, match="set decimation=4$"):
        Flowgraph(stream, lambda _: tags, decimate=4).results()
    records = Flowgraph(stream, lambda _: tags, decimate=4, decimation=4).results()
    found = {record["frame"]: ids([record])[0] for record in records if record["status"] == "ok"}
    assert found == {frame: CELL.ids[frame] for frame in (0, 1, 2, 3, 4, 7, 8, 9)}
    assert records[-1]["time_ns"] == START * 10**9 + 180 * 10_000


def test_frames_can_be_pinned_to_the_radios_clock_and_wait_for_it(caplog):
    late = CELL.stream[7:200]
    assert ids(Flowgraph(late, lambda _: [rx_time(0, 7)], pin_clock=True).results()) == CELL.ids[1:10]
    with pytest.raises(sdr_jadce.Error, match="rx_time"):
        Flowgraph(late, pin_clock=True).results()


def test_pinned_frames_keep_to_the_seconds_of_a_radio_whose_rate_is_a_hair_high():
    exact = RATE * (1 + 0.0015 / 1.92e6)  # as a B210's is at 1.92 MS/s
    rate = gr.tag_utils.python_to_tag((0, pmt.intern("rx_rate"), pmt.from_double(exact), pmt.intern("usrp")))
    records = Flowgraph(CELL.stream[7:200], lambda _: [rate, rx_time(0, 7)], pin_clock=True).results()
    assert ids(records) == CELL.ids[1:10] and records[0]["time_ns"] == START * 10**9 + 200_000


def test_an_overflow_of_one_input_alone_ends_the_block_before_any_wrong_frame():
    graph = Flowgraph(tags=lambda antenna: [rx_time(0, 0)] + [rx_time(9000, 9005)] * (antenna == 3))
    with pytest.raises(sdr_jadce.Error, match=r"input 3 is \+5 samples from input 0"):
        graph.results()
    assert len(graph.records()) <= 450


def test_a_wrong_flag_is_an_exception_where_the_block_is_made():
    with pytest.raises(sdr_jadce.UsageError, match="the nearest is --period"):
        Flowgraph(periode=20)


def test_a_failure_of_the_binary_ends_an_endless_flowgraph():
    graph = Flowgraph(repeat=True)
    graph.detector._receiver._process._child.kill()
    with pytest.raises(sdr_jadce.Error, match="status -9"):
        graph.results()


def test_a_live_flowgraph_stops_and_starts_again():
    graph = Flowgraph(repeat=True, live=True)
    runs = set()
    for _ in range(2):
        before = graph.store.num_messages()
        graph.start()
        deadline = time.monotonic() + 60
        while graph.store.num_messages() < before + 5 and time.monotonic() < deadline:
            time.sleep(0.01)
        graph.stop()
        graph.wait()
        graph.detector.check()
        assert graph.detector._receiver._process._child.returncode == 0
        runs.add(graph.detector.ready["run"])
    assert len(runs) == 2
    assert ids(graph.records()[:1]) == CELL.ids[:1]


def test_a_flowgraph_that_is_locked_and_unlocked_goes_on_as_a_new_run():
    graph = Flowgraph(repeat=True)
    graph.start()
    for count in (1, 2):
        deadline = time.monotonic() + 60
        while len(runs := {record["run"] for record in graph.records()}) < count and time.monotonic() < deadline:
            time.sleep(0.01)
        if count == 1:
            graph.lock()
            graph.unlock()
    graph.stop()
    graph.wait()
    graph.detector.check()
    assert len(runs) == 2


def test_the_example_compiles_with_companions_file_and_finds_the_devices(binary, repository, tmp_path):
    def run(*command, **variables):
        done = subprocess.run(command, cwd=tmp_path, env={**os.environ, "HOME": str(tmp_path), **variables},
                              capture_output=True, text=True, timeout=900)  # grcc first parses every block
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(binary, "simulate", "--antennas=8", "--active=3", "--frames=30")
    run(sys.executable, "-m", "sdr_jadce", "companion")
    run("grcc", "-o", ".", repository / "examples/detector.grc")
    printed = run(sys.executable, "detector_example.py", PYTHONPATH="")  # as Companion does, outside any environment
    expected = sdr_jadce.detect(None, tmp_path / "sim/capture.sigmf-meta", config=tmp_path / "sim/run.yaml")
    assert [int(frame) for frame in re.findall(r"\(frame \. (\d+)\)", printed)] == list(range(30))
    assert [int(device) for device in re.findall(r"\(id \. (\d+)\)", printed)] == sum(ids(expected), []) != []


def test_one_soapy_radio_plays_a_device_and_another_prints_its_messages(binary, repository, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "examples").symlink_to(repository / "examples")
    shutil.copy(repository / "configs/two-radios.yaml", tmp_path)
    page = (repository / "docs/how-to/gnuradio.md").read_text("utf-8")
    export, compile_both = (line.split()[1:] for line in re.search(r"(sdr-jadce pilots.*)\n(.*)", page).groups())
    for command in ([binary, "pilots", "--devices=50", "-o", "pilots.npy"], [binary, *export],
                    [sys.executable, "-m", "sdr_jadce", "companion"], ["grcc", *compile_both]):
        subprocess.run(command, check=True, timeout=120)

    def radio(*chain, inputs):
        """Blocks in the place of gr-soapy's, which take only calls that its own would."""
        class Radio(gr.hier_block2):
            def __init__(self, *_):
                ports = gr.io_signature(inputs, inputs, 8), gr.io_signature(1 - inputs, 1 - inputs, 8)
                gr.hier_block2.__init__(self, "radio", *ports)
                self.connect(*[self] * inputs, *chain, *[self] * (1 - inputs))

            def __getattr__(self, name):
                is_setting = name.startswith("set_") and hasattr(soapy.block, name)
                return (lambda *_: None) if is_setting else gr.hier_block2.__getattr__(self, name)
        return Radio

    air = blocks.vector_sink_c()
    monkeypatch.setattr(soapy, "sink", radio(blocks.head(8, 60 * 5000), air, inputs=1))
    importlib.import_module("soapy_device").soapy_device().run()
    crystals = channels.channel_model(0.02, 20e-6 * 920e6 / 2e6, 1 + 20e-6, [0.3j])
    monkeypatch.setattr(soapy, "source", radio(blocks.vector_source_c(air.data()[1234:]), crystals, inputs=0))
    graph, store = importlib.import_module("soapy_receiver").soapy_receiver(), blocks.message_debug()
    graph.msg_connect((graph.detector, "messages"), (store, "store"))
    graph.run()
    graph.detector.check()
    heard = [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) for i in range(store.num_messages())]
    assert len(heard) > 20 and set(heard) == {b"device 17"}
