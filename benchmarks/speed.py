"""A whole run against the stack that one would otherwise write: python benchmarks/speed.py [RECORDS]"""

import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from itertools import islice
from pathlib import Path

import psutil
import pyshacl
from invented import Provider
from pyoxigraph import RdfFormat, Store
from rdflib import DC, RDF, Graph, Literal, URIRef
from sickle import Sickle

from stook import Space

STOOK = [sys.executable, "-P", "-m", "stook"]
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
        for record in batch:
            graph.add((work := URIRef(record.header.identifier), RDF.type, URIRef("urn:Work")))
            for name, values in record.metadata.items():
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


def main(count):
    with (
        tempfile.TemporaryDirectory() as scratch,
        Provider(Path(scratch), count).serving() as provider,
    ):
        plain = timed(plain_stack, provider.url, f"{scratch}/plain")
        print(f"The plain stack: {plain:.1f} s, {count / plain:,.0f} records/s")
        space = Space.init(f"{scratch}/space")
        space.add("invented", provider.url)
        steps, memory = first_run(space)
        whole = steps.total()
        print(f"stook run: {whole:.1f} s, {count / whole:,.0f} records/s, {memory / 1e6:,.0f} MB")
        print(f"  {plain / whole:.2f} times as fast as the plain stack")
        for step, seconds in steps.items():
            print(f"  {step}: {seconds / whole:.0%}")
        size = sum(
            {
                (found := path.stat()).st_ino: found.st_size for path in space.path.rglob("*")
            }.values()
        )
        print(f"{space.status().works:,} works, and {size / count / 1000:.1f} kB of disk a record")
        print(f"Nothing changed: {timed(command, '-C', space.path, 'run'):.1f} s")
        provider.edit_one_in_a_hundred()
        print(f"1% changed: {timed(command, '-C', space.path, 'run') / whole:.1%} of the first run")
        print(f"stook --help: {min(timed(command, '--help') for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
