"""Converting files with no space: read, map and write, with nothing stored."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO

import orjson
from pyoxigraph import serialize

from ..harvest.access import access_points
from ..harvest.collector import Visit
from ..linkage.merging import with_best_access
from ..mappings.crosswalk_choice import SAMPLE_SIZE
from ..mappings.expressions import Unmappable
from ..mappings.mapping import Origin
from ..mappings.writer import XML_WRITERS, Publisher
from ..mappings.writers import edm
from ..mappings.writers.citation import citation
from ..mappings.writers.plain import plain
from ..mappings.writers.references import bibtex, ris, schema_org
from ..mappings.writers.spreadsheet import COLUMNS, csv_line, csv_row
from ..ontology.description import Description, as_ntriples
from ..ontology.errors import SettingsError, suggestion
from ..ontology.findings import Finding, Rule, Severity
from ..ontology.minting import minted
from ..ontology.model import entailed
from ..ontology.namespaces import public_prefixes
from ..ontology.records import Original
from ..ontology.syntaxes import SYNTAXES, public_quads
from ..ontology.terms import rebased
from ..store.database import batched
from ..store.settings import DEFAULT_BASE_URI, Settings
from ..store.sources import source_from
from ..store.yaml_file import as_yaml, parse_yaml
from .toolkit import Toolkit
from .workers import BATCH_SIZE, Workers

_SOURCE = "files"
_AS_TEXT = {"bibtex": bibtex, "ris": ris, "schema.org": schema_org, "csv": csv_row}
_XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


@dataclass(slots=True)
class Conversion:
    converted: int = 0
    filtered: int = 0
    deleted: int = 0
    problems: list[str] = field(default_factory=list)
    """Each record or file that could not be converted, with the reason."""
    notices: list[str] = field(default_factory=list)
    findings: dict[Rule, tuple[int, str]] = field(default_factory=dict)
    """What was repaired or left out: in how many records, and the first of them."""

    def note(self, local_id: str, findings: Iterable[Finding]) -> None:
        for rule in dict.fromkeys(finding.rule for finding in findings):
            count, first = self.findings.get(rule, (0, local_id))
            self.findings[rule] = count + 1, first

    @property
    def warnings(self) -> list[str]:
        ordered = sorted(
            self.findings.items(), key=lambda item: list(Severity).index(item[0].severity)
        )
        return [
            f"{rule.message} (records: {count:,}; the first: {first})"
            for rule, (count, first) in ordered
        ]


@dataclass(frozen=True, slots=True)
class _Job:
    toolkit: Toolkit
    origin: Origin
    mapping: str | None
    model: str | None
    to: str


_Outcome = tuple[str, str | Unmappable | None, Sequence[Finding]]


def output_formats() -> list[str]:
    return [*SYNTAXES, *XML_WRITERS.names, *_AS_TEXT, "json"]


def convert(
    paths: Sequence[str | Path],
    output: IO[bytes],
    *,
    to: str = "ttl",
    mapping: str | None = None,
    model: str | None = None,
    base_uri: str = DEFAULT_BASE_URI,
    folder: str | Path = ".",
    workers: int | None = None,
    keys: Mapping[str, str] | None = None,
) -> Conversion:
    """Write the records of files and folders to `output`.

    Own mappings are looked for in `folder`, and `keys` are those of a source's file.
    """
    if to not in output_formats():
        raise SettingsError(f"There is no output format {to!r}. {suggestion(to, output_formats())}")
    for path in paths:
        if not Path(path).exists():
            raise SettingsError(f"{path}: there is no such file or folder.")
    toolkit = Toolkit(Path(folder).resolve(), base_uri)
    origin, conversion = Origin(_SOURCE, _SOURCE, Settings().name), Conversion()
    if mapping:
        mapping = str(Path(mapping).resolve()) if Path(mapping).is_file() else mapping
        toolkit.crosswalks.named(mapping)
    originals = _originals(paths, keys or {}, conversion)
    if not mapping and not model:
        sample = list(islice(originals, SAMPLE_SIZE))
        model, originals = toolkit.crosswalks.detect_model(sample, origin), chain(sample, originals)
    with Workers(workers) as pool:
        job = partial(_convert_batch, _Job(toolkit, origin, mapping, model, to))
        outcomes = chain.from_iterable(pool.map(job, batched(originals, BATCH_SIZE)))
        _write(_counted(outcomes, conversion), to, base_uri, output)
    return conversion


def _originals(
    paths: Sequence[str | Path], keys: Mapping[str, str], conversion: Conversion
) -> Iterator[Original]:
    for path in paths:
        written = parse_yaml(as_yaml({**keys, "location": str(path)}), Path("--with"))
        (point,) = access_points(source_from(_SOURCE, written), Path.cwd())
        for page in point.collect(Visit(Path.cwd())):
            conversion.problems += page.problems
            conversion.notices += page.notices
            conversion.deleted += sum(original.deleted for original in page.originals)
            yield from (original for original in page.originals if not original.deleted)


def _renderer(job: _Job) -> Callable[[Description], str]:
    publisher = Publisher(job.toolkit.base, job.origin.space_name, {})
    if job.to in SYNTAXES:
        return lambda description: as_ntriples(entailed(description))
    if job.to == "json":
        return lambda description: "".join(
            orjson.dumps(plain(work, publisher.base)).decode() + "\n"
            for work in description.works()
        )

    def write(work: Description) -> str:
        if job.to in _AS_TEXT:
            return _AS_TEXT[job.to](citation(work, publisher))
        return (edm.resources if job.to == "edm" else XML_WRITERS[job.to].write)(
            work, publisher
        ) + "\n"

    def render(description: Description) -> str:
        if not description.root.startswith(minted("work", "")[:-1]):
            raise Unmappable(
                f"it is not about a work, so {job.to} has no form for it; choose RDF or json"
            )
        return "".join(map(write, description.works()))

    return render


def _convert_batch(job: _Job, batch: Sequence[Original]) -> list[_Outcome]:
    render = _renderer(job)
    outcomes: list[_Outcome] = []
    for original in batch:
        try:
            mapped = job.toolkit.crosswalks.apply(original, job.origin, job.mapping, job.model)
            text = render(with_best_access(mapped.description)) if mapped.description else None
        except Unmappable as error:
            outcomes.append((f"{original.local_id} ({original.place})", error, ()))
            continue
        outcomes.append((original.local_id, text, [*original.findings, *mapped.findings]))
    return outcomes


def _counted(outcomes: Iterable[_Outcome], conversion: Conversion) -> Iterator[str]:
    for name, outcome, findings in outcomes:
        if isinstance(outcome, Unmappable):
            conversion.problems.append(f"{name}: {str(outcome).rstrip('.')}.")
        elif outcome is None:
            conversion.filtered += 1
        else:
            conversion.converted += 1
            conversion.note(name, findings)
            yield outcome


def _write(records: Iterator[str], to: str, base: str, output: IO[bytes]) -> None:
    first = list(islice(records, 2))
    if not first:
        return
    records = chain(first, records)
    if to in SYNTAXES and to != "nt":
        serialize(public_quads(records, base), output, SYNTAXES[to], prefixes=public_prefixes(base))
        return
    if to == "nt":
        records = (rebased(record, base) for record in records)
    elif to == "edm":
        records = chain([_XML_DECLARATION, edm.START, "\n"], records, [edm.END, "\n"])
    elif to == "csv":
        records = chain([csv_line(*COLUMNS)], records)
    elif to in XML_WRITERS.names:
        # One record is a document by itself, and so valid against its schema.
        start, end = (
            ("<records>\n", "</records>\n") if len(first) > 1 or first[0].count("\n<") else ("", "")
        )
        records = chain([_XML_DECLARATION, start], records, [end])
    for record in records:
        output.write(record.encode())
