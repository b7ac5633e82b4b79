"""`stook dedup` on each labelled set, with the same defaults: its scores, time and peak memory.

Usage: python benchmarks/dedup_scores.py SHARED [--refit] [SET...]
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

KINDS = {"affiliations": "organisation", "aminer_authors": "person"}


def stook(output, *arguments):
    """Seconds and peak megabytes."""
    began = time.monotonic()
    with output.open("wb") as file:
        command = [sys.executable, "-P", "-m", "stook", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.monotonic() - began, usage.ru_maxrss / 1024


def main(shared, *names):
    is_refitted, names = "--refit" in names, set(names) - {"--refit"}
    print("| Set | Precision | Recall | Pairs F1 | Removed F1 | Seconds | MB |")
    for folder in sorted(Path(shared, "benchmarks", "dedup").glob("*/")):
        if names and folder.name not in names:
            continue
        with TemporaryDirectory() as work:
            found, rules = Path(work, "found.csv"), Path(work, "rules.yaml")
            given = [folder / "records.csv.gz", "--kind", KINDS.get(folder.name, "publication")]
            if is_refitted:
                stook(rules, "refit", *given)
            seconds, megabytes = stook(found, "dedup", *given, *["--rules", rules] * is_refitted)
            scorer = [sys.executable, Path(shared, "tools", "score_dedup.py"), folder, found]
            scores = json.loads(subprocess.check_output(scorer))
        figures = [*scores["pairs"].values(), scores["removed"]["f1"]]
        cells = [folder.name, *(f"{n:.3f}" for n in figures), f"{seconds:.0f}", f"{megabytes:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
