"""Counts and models the arm64 kernels on a machine that cannot time them. It needs Go, LLVM and qemu-user.

    python3 benchmarks/neon.py

The table is llvm-mca's estimate for the main loop of each kernel, with all data in the first cache. The lines below
it count the instructions that qemu executes for one frame. Neither is a measured time.
"""
import os
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
MODULE = "github.com/sdr-jadce/sdr-jadce/"

# LLVM 14 has few models of its own: it takes the A72 for an A57, and the M1 for Apple's much older Cyclone.
PROCESSORS = ["cortex-a55", "cortex-a72", "apple-m1"]

# A loop and the end of its symbol. The other kernels on blocks share the loop of multiply.
LOOPS = [
    ("`neon`, blocks, float32", "multiplyNEONF32.abi0"),
    ("`neon`, blocks, float64", "multiplyNEONF64.abi0"),
    ("`neon`, rank-one step, float32", "stepNEONF32.abi0"),
    ("`portable`, blocks, float32", "conjDots[go.shape.float32]"),
]
ITERATIONS = 200
FRAMES = 2
SOLVER = "fast"  # qemu takes minutes to log the others

Instruction = tuple[int, str]


def output(*command: str, text: str = "") -> str:
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout


def build(binary: str) -> None:
    environment = {**os.environ, "GOOS": "linux", "GOARCH": "arm64"}
    subprocess.run(["go", "test", "-c", "-o", binary, "./detect"], cwd=REPOSITORY, env=environment, check=True)


def disassemble(binary: str, symbol: str) -> list[Instruction]:
    name = MODULE + "internal/numeric/kernel." + symbol
    listing = output("llvm-objdump", "--no-show-raw-insn", "--disassemble-symbols=" + name, binary)
    return [(int(address, 16), text) for address, text in re.findall(r"(?m)^ +([0-9a-f]+):\s+(.*)$", listing)]


def flops(loop: list[str]) -> int:
    total = 0
    for text in loop:
        name = text.split()[0]
        lanes = 4 if ".4s" in text else 2 if ".2d" in text else 1
        if name in ("fmla", "fmls", "fmadd", "fmsub", "fnmsub"):
            total += 2 * lanes
        elif name in ("fadd", "fsub", "fmul"):
            total += lanes
    return total


def main_loop(code: list[Instruction]) -> list[str]:
    """Of the loops with no other that starts later inside them, the one with the most arithmetic."""
    spans = []
    for address, text in code:
        branch = re.match(r"b\.\w+\s+0x([0-9a-f]+)", text)
        if branch and int(branch[1], 16) < address:
            spans.append((int(branch[1], 16), address))
    innermost = [(start, end) for start, end in spans if not any(start < other < end for other, _ in spans)]
    loops = [[text for address, text in code if start <= address <= end] for start, end in innermost]
    return max(loops, key=flops)


def cycles(loop: list[str], processor: str) -> float:
    source = "top:\n" + "\n".join(re.sub(r"0x[0-9a-f]+ <.*", "top", text) for text in loop)
    report = output("llvm-mca", "-mtriple=aarch64", "-mcpu=" + processor, f"-iterations={ITERATIONS}", text=source)
    return int(re.findall(r"Total Cycles:\s+(\d+)", report)[0]) / ITERATIONS


def solver_addresses(binary: str) -> str:
    """The range of addresses that holds the detector's packages, so that qemu logs little else."""
    symbols = [line.split() for line in output("llvm-nm", "--defined-only", "--print-size", binary).splitlines()]
    prefixes = (MODULE + "internal/numeric/", MODULE + "detect.")
    ours = [s for s in symbols if len(s) > 3 and s[2] in "Tt" and s[3].startswith(prefixes)]
    spans = [(int(address, 16), int(size, 16)) for address, size, *_ in ours]
    merged: list[list[int]] = []
    for start, size in sorted(spans):
        if merged and start - merged[-1][1] < 64:  # only padding lies between
            merged[-1][1] = start + size
        else:
            merged.append([start, start + size])
    return ",".join(f"{start:#x}+{end - start:#x}" for start, end in merged)


def executed(binary: str, path: str, solver: str, frames: int) -> int:
    """Adds up qemu's log, which lists each block of instructions once and then names it whenever it runs."""
    command = ["qemu-aarch64", "-d", "in_asm,exec,nochain", "-dfilter", solver_addresses(binary), binary]
    command += ["-test.run=^$", f"-test.bench=^BenchmarkDetect$/L=30/N=300/^{solver}$", f"-test.benchtime={frames}x"]
    environment = {**os.environ, "SDR_JADCE_KERNEL": path}
    sizes: dict[int, int] = {}
    runs: Counter[bytes] = Counter()
    start = None
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as qemu:
        for line in qemu.stderr or []:
            if line.startswith(b"Trace"):
                runs[line.split(b"/", 2)[1]] += 1
            elif line.startswith(b"IN:"):
                start = None
            elif line.startswith(b"0x"):
                address = int(line.split(b":")[0], 16)
                start = start or address
                sizes[start] = (address - start) // 4 + 1
    if qemu.returncode != 0 or not runs:
        raise RuntimeError(f"the benchmark of {solver} did not run under qemu")
    return sum(count * sizes[int(address, 16)] for address, count in runs.items())


def per_frame(binary: str, path: str, solver: str) -> float:
    """A run of one frame is taken off, and with it the cost of setting up."""
    return (executed(binary, path, solver, 1 + FRAMES) - executed(binary, path, solver, 1)) / FRAMES


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        binary = folder + "/detect.test"
        build(binary)
        row("loop", "instructions", "flops", *(f"flops per cycle, `{name}`" for name in PROCESSORS))
        row(*["---"] * (3 + len(PROCESSORS)))
        for title, symbol in LOOPS:
            loop = main_loop(disassemble(binary, symbol))
            row(title, len(loop), flops(loop), *(f"{flops(loop) / cycles(loop, name):.1f}" for name in PROCESSORS))
        print()
        for path in ("neon", "portable"):
            print(f"{path}: {per_frame(binary, path, SOLVER) / 1e6:.1f} million instructions per frame of {SOLVER}")


if __name__ == "__main__":
    main()
