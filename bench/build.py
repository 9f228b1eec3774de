"""CPU seconds of a clean release build, beside those of an earlier commit: `python bench/build.py COMMIT`.

Each build has one job, and the two run at the same time, so that a change in the machine's speed meets both.
The working tree is built again and again until the other is done.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]


def cpu_seconds(checkout: Path) -> float:
    subprocess.run(["cargo", "fetch", "--quiet", "--locked"], cwd=checkout, check=True)
    with tempfile.TemporaryDirectory() as target:
        command = ["cargo", "build", "--quiet", "--release", "--locked", "--jobs=1", "--target-dir", target]
        with subprocess.Popen(command, cwd=checkout) as cargo:
            _, status, usage = os.wait4(cargo.pid, 0)
    if status != 0:
        sys.exit(f"the build in {checkout} failed")
    return usage.ru_utime + usage.ru_stime


def main(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
        earlier = pool.submit(cpu_seconds, Path(folder))
        times = [cpu_seconds(ROOT)]
        while not earlier.done():
            times.append(cpu_seconds(ROOT))
    mean = sum(times) / len(times)
    print("working tree:", ", ".join(f"{seconds:.0f}" for seconds in times))
    print(f"{commit}: {earlier.result():.0f}\nratio: {mean / earlier.result():.2f}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
