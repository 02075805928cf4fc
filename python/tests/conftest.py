import os
import subprocess
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    """The path of sdr-jadce, built from this checkout unless SDR_JADCE_BINARY names one.

    It also sets the environment, so that this process and its children use that binary and this checkout's package.
    """
    path = os.environ.get("SDR_JADCE_BINARY")
    if not path:
        path = tmp_path_factory.mktemp("bin") / "sdr-jadce"
        subprocess.run(["go", "build", "-o", path, "./cmd/sdr-jadce"], cwd=REPOSITORY, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SDR_JADCE_BINARY", os.path.abspath(path))
        patch.setenv("PYTHONPATH", str(REPOSITORY / "python"), prepend=os.pathsep)
        yield os.path.abspath(path)
