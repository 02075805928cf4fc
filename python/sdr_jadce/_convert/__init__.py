"""convert: an HDF5 file as a SigMF recording. The binary cannot read HDF5, since only a C library does."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
from pathlib import Path
from typing import Any

from .._errors import Error, UsageError
from .arrays import read_array
from .digitalrf import channel_files, read_digital_rf
from .recording import Options, Recording, write_recording
from .traces import is_trace, read_trace


def convert(path: str | os.PathLike[str], output: str | os.PathLike[str], **options: Any) -> Path:
    """Writes an HDF5 file's samples as the SigMF recording `output`, and returns the path of its metadata.

    path is plain HDF5, MATLAB 7.3, a trace of Sounder or Agora, or a folder of Digital RF.
    FILE:NAME picks one of several arrays.
    options are the flags of `python -m sdr_jadce convert`, spelled with _.
    """
    return convert_file(os.fspath(path), os.fspath(output), Options(**options))[0]


def convert_file(source: str, output: str, options: Options) -> tuple[Path, Recording]:
    for flag, value in (("sample-rate", options.sample_rate), ("frequency", options.frequency)):
        if value is not None and not 0 < value < math.inf:
            raise UsageError(f"{flag} {value}: must be above 0")
    path, name = split_name(source)
    with contextlib.ExitStack() as files:
        channels = channel_files(path, open_hdf5)
        if channels:
            recording = read_digital_rf(channels, options, open_hdf5)
        else:
            file = files.enter_context(open_hdf5(path))
            recording = read_trace(file, name, options) if is_trace(file, name) else read_array(file, name, options)
        recording = dataclasses.replace(recording, sample_rate=options.sample_rate or recording.sample_rate,
                                        frequency=options.frequency or recording.frequency)
        try:
            metadata = write_recording(recording, output)
        except OSError as error:
            raise Error(f"converting {path} to {output}: {error}") from error
    return metadata, recording


def split_name(source: str) -> tuple[str, str]:
    """Splits FILE:NAME, unless a file has that whole name."""
    path, _, name = source.rpartition(":")
    if os.path.exists(source) or not os.path.isfile(path):
        return source, ""
    return path, name


def open_hdf5(path: str) -> Any:
    try:
        import h5py
    except ImportError as error:
        raise Error("convert needs h5py: pip install h5py, or apt install python3-h5py") from error
    if not os.path.isfile(path):
        raise Error(f"{path}: no such file")
    try:
        if not h5py.is_hdf5(path):
            raise UsageError(f"{path} is not HDF5. sdr-jadce itself opens older MATLAB files, .npz, .npy and WAV")
        return h5py.File(path, "r")
    except OSError as error:
        raise Error(f"{path}: {error}") from error
