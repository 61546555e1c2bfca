"""Measure gravbank at the size of the world's data, side by side with its peers.

    python -m benchmarks.scale WORK [--only PART...] [--size tenth|whole] [--beside COMMIT]

It needs gmt, gdal-bin, curl, chromium, 25 GB under WORK for each code that it measures, and an
otherwise idle machine. Only the part `x2sys` needs the folder of real data.
"""

import argparse
import compileall
import os
import subprocess
from pathlib import Path

from benchmarks.scale import adjusting, crowding, ingesting, serving, waiting, x2sys
from benchmarks.scale.bench import CRUISES, ROOT, Bench
from gravbank.store.cluster import Cluster

#: Each part is a function of the bench and the size of the bank, and yields rows.
PARTS = (
    x2sys.PARTS | ingesting.PARTS | adjusting.PARTS | crowding.PARTS | serving.PARTS | waiting.PARTS
)


def main() -> None:
    """Print a Markdown table with a column for each code, and the rows of a part when it ends."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "work", type=Path, help="a folder for the banks, which a later run uses again"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--size", choices=CRUISES, default="whole")
    parser.add_argument("--beside", metavar="COMMIT", help="measure an earlier commit's code too")
    parser.add_argument("--keep-running", action="store_true", help="leave the banks' clusters up")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    benches = [Bench(work, "checkout", ROOT)]
    if arguments.beside:
        benches.append(_earlier(work, arguments.beside))
    print(f"| Work | {' | '.join(each.name for each in benches)} |")
    print("|---" * (1 + len(benches)) + "|")
    try:
        for name in arguments.only:
            columns = [_measure(name, each, arguments.size) for each in benches]
            for row in columns[0]:
                print(f"| {row} | {' | '.join(it.get(row, '') for it in columns)} |", flush=True)
    finally:
        for home in [] if arguments.keep_running else work.glob("*/home-*"):
            Cluster(home).stop()


def _earlier(work: Path, commit: str) -> Bench:
    """Unpack a commit's code. It runs with the packages that are installed."""
    git = ["git", "-C", str(ROOT)]
    named = [*git, "rev-parse", "--short", "--verify", "--end-of-options", commit]
    name = subprocess.check_output(named, text=True).strip()
    code = work / f"code-{name}"
    code.mkdir(parents=True, exist_ok=True)
    packed = subprocess.check_output([*git, "archive", name])
    subprocess.run(["tar", "-x", "-C", code], input=packed, check=True)
    return Bench(work, name, code)


def _measure(part: str, bench: Bench, size: str) -> dict[str, str]:
    packages = [bench.code / "adjust", bench.code / "service"]
    for each in packages:
        compileall.compile_dir(each, quiet=1, maxlevels=8)
    # Every process that the part starts finds this code before the installed one.
    os.environ["PYTHONPATH"] = os.pathsep.join(map(str, [*packages, ROOT]))
    return dict(PARTS[part](bench, size))


if __name__ == "__main__":
    main()
