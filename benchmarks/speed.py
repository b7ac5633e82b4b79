"""A whole run against the stack that one would otherwise write: python benchmarks/speed.py [RECORDS...]"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

import converting
import psutil
import pyshacl
import serving
from invented import Provider, record
from pyoxigraph import RdfFormat, Store
from rdflib import DC, RDF, Graph, Literal, URIRef
from serving import STOOK
from sickle import Sickle

from stook import Space

TEN_CONSTRAINTS = """
@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix dc: <http://purl.org/dc/elements/1.1/> .
[] a sh:NodeShape ; sh:targetClass <urn:Work> ; sh:property
  [sh:path dc:title ; sh:minCount 1 ; sh:minLength 2], [sh:path dc:creator ; sh:minCount 1],
  [sh:path dc:date ; sh:maxCount 1 ; sh:pattern "^[0-9]{4}"], [sh:path dc:type ; sh:minCount 1],
  [sh:path dc:language ; sh:pattern "^[a-z]{2,3}$"], [sh:path dc:rights ; sh:minCount 1],
  [sh:path dc:identifier ; sh:minCount 1 ; sh:pattern "^http"] .
"""


def plain_stack(url, folder):
    shapes, store = Graph().parse(data=TEN_CONSTRAINTS), Store(folder)
    records = Sickle(url).ListRecords(metadataPrefix="oai_dc")
    while batch := list(islice(records, 1000)):
        graph = Graph()
        for one in batch:
            graph.add((work := URIRef(one.header.identifier), RDF.type, URIRef("urn:Work")))
            for name, values in one.metadata.items():
                for value in values:
                    graph.add((work, DC[name], Literal(value)))
        pyshacl.validate(graph, shacl_graph=shapes)
        store.bulk_load(graph.serialize(format="nt"), RdfFormat.N_TRIPLES)


def timed(function, *arguments):
    began = time.monotonic()
    function(*arguments)
    return time.monotonic() - began


def command(*arguments):
    subprocess.run([*STOOK, *map(str, arguments)], check=True, capture_output=True)


def first_run(space):
    """The seconds of each step as it is announced, and the most memory of all its processes together."""
    process = psutil.Popen(
        [*STOOK, "-C", space.path, "run"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    steps, step, since, sizes = Counter(), "Starting", time.monotonic(), [0]

    def watch():
        while process.returncode is None:
            try:
                sizes.append(
                    sum(
                        one.memory_info().rss
                        for one in (process, *process.children(recursive=True))
                    )
                )
            except psutil.NoSuchProcess:
                continue
            finally:
                time.sleep(0.5)

    threading.Thread(target=watch, daemon=True).start()
    for line in process.stderr:
        if line.endswith("…\n"):
            steps[step] += time.monotonic() - since
            step, since = line[:-2], time.monotonic()
    steps[step] += time.monotonic() - since
    if process.wait():
        raise SystemExit("The run has failed.")
    return steps, max(sizes)


def _keep_busy(_):
    return sum(len(record(number)) for number in range(20_000))


def gain_from_all_cores():
    """Cores that share their hardware give less than their number."""
    with ProcessPoolExecutor() as pool:
        _, one, every = (
            timed(lambda n=n: list(pool.map(_keep_busy, range(n)))) for n in (1, 1, os.cpu_count())
        )
    return os.cpu_count() * one / every


def whole_run(scratch, count, has_rival):
    """Gives the seconds for each record."""
    scratch.mkdir(parents=True)
    print(f"{count:,} records")
    with Provider(scratch, count).serving() as provider:
        plain = has_rival and timed(plain_stack, provider.url, scratch / "plain")
        space = Space.init(scratch / "space")
        space.add("invented", provider.url)
        steps, memory = first_run(space)
        whole = steps.total()
        print(f"  stook run: {whole:.1f} s, {count / whole:,.0f} records/s, {memory / 1e6:,.0f} MB")
        if plain:
            print(
                f"  The plain stack: {count / plain:,.0f} records/s; Stook is {plain / whole:.2f} times as fast"
            )
        for step, seconds in steps.items():
            print(f"    {step}: {seconds / whole:.0%}")
        release = space.path / "data/releases/000001"
        for part in (
            space.path,
            space.path / "data/records.sqlite",
            *sorted(release.glob("[egi]*")),
        ):
            size = sum(path.stat().st_size for path in (part, *part.rglob("*")))
            print(f"  Disk, {part.name}: {size / count / 1000:.1f} kB a record")
        print(f"  Nothing changed: {timed(command, '-C', space.path, 'run'):.1f} s")
        provider.edit_one_in_a_hundred()
        update = timed(command, "-C", space.path, "run")
        print(f"  1% changed: {update:.1f} s, {update / whole:.1%} of the first run")
    serving.measure(space)
    return whole / count


def main(counts):
    """The spaces stay in STOOK_BENCH_DIR, if that is set."""
    sys.stdout.reconfigure(line_buffering=True)
    print(f"stook --help: {min(timed(command, '--help') for _ in range(5)):.2f} s")
    print(f"{os.cpu_count()} cores do {gain_from_all_cores():.2f} times the work of one")
    converting.measure(min(counts[0], 50_000))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("STOOK_BENCH_DIR", scratch))
        first = whole_run(folder / str(counts[0]), counts[0], has_rival=True)
        for count in counts[1:]:
            growth = whole_run(folder / str(count), count, has_rival=False) / first - 1
            print(f"  Time for each record, against {counts[0]:,}: {growth:+.0%}")


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [100_000])
