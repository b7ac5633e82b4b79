"""The report as text, HTML, JSON, CSV and a SHACL validation report."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

import orjson
from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from ..mappings.writers.spreadsheet import csv_line
from ..ontology.findings import Severity
from ..ontology.minting import minted
from ..ontology.namespaces import HOME, PREFIXES
from ..ontology.terms import literal, rebased, safe_iri
from ..store.findings import RecordFinding
from .report import Report, example

Findings = Iterable[RecordFinding]

_templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=select_autoescape(["html"]),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_templates.filters["number"] = "{:,}".format
# Harvested text must not be able to steer the terminal that shows it.
_templates.filters["line"] = lambda text: "".join(c if c.isprintable() else " " for c in text)


def _text(report: Report, _: Findings, base: str) -> Iterator[str]:
    return _templates.get_template("report.txt").generate(report=report)


def _html(report: Report, _: Findings, base: str) -> Iterator[str]:
    return _templates.get_template("report.html").generate(report=report)


def _json(report: Report, _: Findings, base: str) -> Iterator[str]:
    document = {
        "source": report.source,
        "title": report.title,
        "harvested": report.harvested,
        "status": report.status,
        "problems": report.problems,
        "notices": report.notices,
        "received": report.received,
        **{fate.value: count for fate, count in report.fates.items()},
        "profiles": report.verdicts,
        "findings": [
            {
                "rule": group.rule.id,
                **asdict(group.rule),
                "records": group.records,
                "examples": group.examples,
                "counts": group.counts,
            }
            for group in report.groups
        ],
        "rejections": report.rejections,
    }
    yield orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE).decode()


def _csv(report: Report, findings: Findings, base: str) -> Iterator[str]:
    yield csv_line("record", "fate", "severity", "rule", "field", "value", "message", "hint")
    for found in findings:
        rule, shown = found.finding.rule, example(found, base)
        yield csv_line(
            shown.record,
            found.fate,
            rule.severity,
            rule.id,
            shown.field,
            shown.value,
            rule.message,
            rule.hint,
        )


def _turtle(report: Report, findings: Findings, base: str) -> Iterator[str]:
    """SHACL counts any result as not conforming, even a mere note."""
    yield f"@prefix sh: <{PREFIXES['sh']}> .\n@prefix stook: <{base}/ns#> .\n\n"
    yield f"[] a sh:ValidationReport ;\n    sh:conforms {'false' if report.groups else 'true'}"
    for id, local_id, _, finding in findings:
        rule = finding.rule
        shape = safe_iri(f"{base}/shapes/{rule.id.replace('.', '#', 1)}")
        said = {
            "sh:focusNode": finding.focus or minted("work", id),
            "sh:resultSeverity": f"sh:{Severity(rule.severity).capitalize()}",
            "sh:resultMessage": literal(rule.message),
            "sh:sourceShape": f"<{shape}>",
            "sh:sourceConstraintComponent": f"<{finding.component or f'{HOME}/ns#RecordCheck'}>",
            "sh:resultPath" if finding.component else "stook:field": finding.path
            and (f"<{finding.path}>" if finding.component else literal(finding.path)),
            "sh:value": finding.value,
            "stook:originalIdentifier": literal(local_id),
            "stook:hint": rule.hint and literal(rule.hint),
        }
        lines = "".join(f" ;\n        {name} {value}" for name, value in said.items() if value)
        yield rebased(f" ;\n    sh:result [\n        a sh:ValidationResult{lines}\n    ]", base)
    yield " .\n"


REPORT_FORMATS: dict[str, Callable[[Report, Findings, str], Iterator[str]]] = {
    "text": _text,
    "html": _html,
    "json": _json,
    "csv": _csv,
    "ttl": _turtle,
}
