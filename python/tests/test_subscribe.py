import itertools
import os
import subprocess

import pytest
from cell import Cell, EchoingCell
from server import nats_server

import sdr_jadce

CELL = Cell()


@pytest.fixture
def publish(binary, tmp_path):
    return lambda *flags, cell=CELL: subprocess.run([binary, "run", *flags, *cell.save(tmp_path)], check=True,
                                                    timeout=60)


def subscribe(*arguments, **flags):
    subscription = sdr_jadce.subscribe(*arguments, **flags)
    subscription._process.wait_until_ready(60)  # a loaded machine may take longer than subscribe waits
    return subscription


def test_records_of_one_cell_come_with_their_channels(publish):
    with nats_server("--auth", "secret") as url:
        records = subscribe(url, cell="lab", frames=12, nats_token="secret")
        for cell in ("other", "lab"):
            publish("--nats", url, "--nats-token=secret", "--cell", cell)
        received = list(records)
    CELL.check(received)
    assert {record["cell"] for record in received} == {"lab"}


def test_paths_and_symbols_come_until_the_run_ends(publish):
    cell = EchoingCell()
    with nats_server() as url:
        records = subscribe(url, until_end=True)
        publish("--nats", url, cell=cell)
        cell.check(list(records))


def test_leaving_the_block_or_forgetting_it_ends_the_child(publish):
    with nats_server() as url:
        with subscribe(url) as records:
            publish("--nats", url)
            assert next(records)["frame"] == 0
        assert list(records) == []
        children = [records._process._child.pid, subscribe(url)._process._child.pid]
        for child in children:
            with pytest.raises(ProcessLookupError):
                os.kill(child, 0)


def test_a_durable_subscription_that_is_stopped_and_read_to_its_end_loses_nothing(publish, tmp_path):
    with nats_server("-js", "-sd", tmp_path / "store") as url:
        publish("--nats", url, "--durable", "--retain-bytes=1000000")
        first = subscribe(url, durable="reader")
        received = [next(first)]
        first.stop()
        received += first
        with subscribe(url, durable="reader") as second:
            received += itertools.islice(second, len(CELL.ids) - len(received))
    CELL.check(received)


def test_a_refused_token_is_an_exception_without_the_token(binary):
    with nats_server("--auth", "secret") as url:
        with pytest.raises(sdr_jadce.Error, match="(?i)authorization") as caught:
            next(sdr_jadce.subscribe(url, nats_token="wrong-token"))
    assert "wrong-token" not in str(caught.value)
