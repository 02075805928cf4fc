#!/usr/bin/env bash
# Builds the Python package's wheel around a binary, and prints its name:
#   packaging/wheel.sh VERSION OS/ARCH FOLDER BINARY [NOTICES]
# It needs a Python (PYTHON, or python3) with pip, setuptools and wheel.
set -euo pipefail
if [ $# -lt 4 ]; then
  echo "usage: packaging/wheel.sh VERSION OS/ARCH FOLDER BINARY [NOTICES]" >&2
  exit 2
fi
version=$1 target=$2 folder=$3 binary=$4 notices=${5:-}

# A release's binary is static, so it asks nothing of the C library. Go 1.26 needs macOS 12.
program=sdr-jadce
case $target in
  linux/amd64) platform=manylinux2014_x86_64 ;;
  linux/arm64) platform=manylinux2014_aarch64 ;;
  darwin/amd64) platform=macosx_12_0_x86_64 ;;
  darwin/arm64) platform=macosx_12_0_arm64 ;;
  windows/amd64) platform=win_amd64 program=sdr-jadce.exe ;;
  windows/arm64) platform=win_arm64 program=sdr-jadce.exe ;;
  *)
    echo "no wheel for $target, whose platform tag is not known" >&2
    exit 0
    ;;
esac

# The package is built from a copy, so that no binary or version is left in the checkout.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
tar -C "$(dirname "$0")/../python" --exclude __pycache__ -cf - pyproject.toml setup.py LICENSE sdr_jadce | tar -C "$copy" -xf -
mkdir "$copy/sdr_jadce/bin"
install -m755 "$binary" "$copy/sdr_jadce/bin/$program"
[ -z "$notices" ] || cp "$notices" "$copy/sdr_jadce/bin/"
echo "VERSION = \"$version\"" >"$copy/sdr_jadce/_version.py"
SDR_JADCE_WHEEL_PLATFORM=$platform "${PYTHON:-python3}" -m pip wheel --quiet --no-index --no-deps --no-build-isolation \
  --wheel-dir "$copy/wheel" "$copy" >&2
mkdir -p "$folder"
cp "$copy"/wheel/*.whl "$folder/"
basename "$copy"/wheel/*.whl
