"""Wall time and peak memory of a warm `twin replay` as a whole process, beside a reference from the same run.

The reference is a process that reads the same log with pandas and writes it out again. Where the machine is slow or
busy both figures grow, so their ratio is the one to compare between machines.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
_PLANT = _ROOT / "config" / "psa-eurotrough.toml"
_LOG = _ROOT.parent / "shared" / "data" / "psa-eurotrough" / "2016-07-04.csv"
_REFERENCE = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2])"
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def measure(arguments: list[str | Path]) -> tuple[float, float]:
    """Seconds and peak megabytes of one Python process."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read())
    return seconds, usage.ru_maxrss * _MAXRSS_BYTES / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", type=Path, default=_PLANT)
    parser.add_argument("--log", type=Path, default=_LOG, help="a comma-separated log of that plant")
    parser.add_argument("--runs", type=int, default=5, choices=range(1, 101), metavar="N")
    options = parser.parse_args()
    if not options.log.is_file():
        parser.error(f"{options.log} is not here; give a log with --log, and its plant file with --plant")
    with tempfile.TemporaryDirectory() as folder:
        commands: dict[str, list[str | Path]] = {
            "twin replay": ["-m", "twin", "replay", options.plant, options.log, "--out", folder],
            "twin --help": ["-m", "twin", "--help"],
            "reference": ["-c", _REFERENCE, options.log, Path(folder) / "copy.csv"],
        }
        # The first round fills the caches and is left out.
        rounds = [{name: measure(command) for name, command in commands.items()} for _ in range(options.runs + 1)][1:]
    print(f"{options.log.name}: {options.runs} warm runs")
    print(f"Python {platform.python_version()} on {os.cpu_count()} {platform.machine()} cores")
    print(f"{'':12}{'median s':>10}{'least s':>10}{'most s':>10}{'peak MB':>10}")
    for name in commands:
        seconds, megabytes = zip(*(each[name] for each in rounds), strict=True)
        times = "".join(f"{figure(seconds):10.2f}" for figure in (statistics.median, min, max))
        print(f"{name:12}{times}{max(megabytes):10.0f}")
    ratio = statistics.median(each["twin replay"][0] / each["reference"][0] for each in rounds)
    print(f"The replay takes {ratio:.1f} times as long as the reference.")


if __name__ == "__main__":
    main()
