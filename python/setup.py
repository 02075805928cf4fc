"""What pyproject.toml cannot say: a release's wheel holds the binary, and so is for one platform and has a command."""

import os

from setuptools import setup

# packaging/wheel.sh sets this. An install from source has no command, which would hide the real one on the path.
platform = os.environ.get("SDR_JADCE_WHEEL_PLATFORM")
if platform:
    setup(entry_points={"console_scripts": ["sdr-jadce = sdr_jadce._launch:main"]},
          options={"bdist_wheel": {"plat_name": platform}})
else:
    setup(entry_points={})
