"""`stook convert` against Catmandu on the same file: python benchmarks/converting.py [RECORDS]"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from invented import record
from serving import STOOK

ELEMENTS = "title creator subject description date type language rights identifier"
FIX = "".join(
    f"copy_field('record.metadata.oai_dc:dc.dc:{name}', dc_{name});" for name in ELEMENTS.split()
)
FIX += "copy_field(record.header.identifier, _id); remove_field(record);"


def converted(command, file):
    """The seconds, and the triples."""
    began = time.monotonic()
    with file.open("rb") as records:
        done = subprocess.run(command, stdin=records, capture_output=True)
    return time.monotonic() - began, done.stdout.count(b" .\n")


def measure(count):
    if not shutil.which("catmandu"):
        print("Catmandu is not here: install libcatmandu-rdf-perl and libcatmandu-xml-perl.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        records = "".join(map(record, range(count)))
        (file := Path(scratch, "records.xml")).write_text(
            f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>{records}</ListRecords></OAI-PMH>'
        )
        theirs = [
            "catmandu",
            "convert",
            "XML",
            "--path",
            "record",
            "--fix",
            FIX,
            "to",
            "RDF",
            "--type",
            "NTriples",
        ]
        results = {
            "Catmandu": converted(theirs, file),
            "stook convert": converted([*STOOK, "convert", file, "--to", "nt"], file),
        }
    for name, (seconds, triples) in results.items():
        if triples < count:
            raise SystemExit(f"{name} has not converted the records.")
        print(f"{name}: {count / seconds:,.0f} records/s, {triples / count:.0f} triples a record")
    print(f"  {results['Catmandu'][0] / results['stook convert'][0]:.1f} times as fast as Catmandu")


if __name__ == "__main__":
    measure(int(sys.argv[1]) if sys.argv[1:] else 50_000)
