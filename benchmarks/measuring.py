"""Times whole processes, so that imports and files count."""

import os
import platform
import signal
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

NEXUS = Path(sys.executable).with_name("nexus")


@dataclass(frozen=True)
class Measured:
    """What a process took, and what it printed."""

    seconds: float
    peak_gb: float
    output: str
    was_stopped: bool = False


def measure(*command: object, limit: float | None = None) -> Measured:
    """Run a command to its end, or for `limit` seconds. If it fails, so does the benchmark."""
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    timer = threading.Timer(limit, os.kill, (process.pid, signal.SIGKILL)) if limit else None
    if timer:
        timer.start()
    output = process.stdout.read() if process.stdout else ""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    was_stopped = bool(timer and timer.finished.is_set())
    if timer:
        timer.cancel()
    if process.returncode and not was_stopped:
        sys.exit(f"{command} ended with status {process.returncode}:\n{output[-2000:]}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(time.perf_counter() - start, peak_bytes / 1e9, output, was_stopped)


def median(runs: list[Measured]) -> Measured:
    """The run of the median time."""
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def alpine() -> Path:
    """The scenario given as the first argument, or else alpine-2019."""
    return Path(sys.argv[1]) if len(sys.argv) > 1 else built(2019)


def build(name: str, folder: Path, *flags: object) -> Measured:
    """`nexus build`, from the files in NEXUS_SHARED if that is set."""
    with tempfile.TemporaryDirectory() as unpacked:
        if shared := os.environ.get("NEXUS_SHARED"):
            packed = {"alpine": "recent.tar.xz", "europe": "europe.tar.xz"}[name]
            with tarfile.open(Path(shared, "sources", packed)) as archive:
                archive.extractall(unpacked, filter="data")
            flags += ("--sources", unpacked, "--sources", Path(shared, "sources/files"))
        return measure(NEXUS, "build", name, folder, *flags)


def built(year: int) -> Path:
    """The alpine scenario of a year, which is built in runs/ on first use."""
    folder = Path(f"runs/alpine-{year}")
    if not folder.exists():
        build("alpine", folder, "--year", year)
    return folder


def environment(name: str, *requirement: object) -> Path:
    """The folder of commands in a virtual environment, which is made in runs/ on first use."""
    folder = Path(f"runs/venv-{name}").absolute()
    if not (folder / "complete").exists():
        measure(sys.executable, "-m", "venv", "--clear", folder)
        measure(folder / "bin/pip", "install", *requirement)
        (folder / "complete").touch()
    return folder / "bin"


def setting(*packages: str) -> str:
    """The machine, and the versions of these packages."""
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    machine = f"{os.cpu_count()} cores, {platform.machine()}"
    return f"{machine}, Python {platform.python_version()}, {versions}"


def print_header(*titles: str) -> None:
    """Begin a Markdown table."""
    print_row(*titles)
    print("|---" * len(titles) + "|")


def print_row(*cells: str) -> None:
    """A row of a Markdown table."""
    print("| " + " | ".join(cells) + " |", flush=True)
