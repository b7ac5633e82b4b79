"""The provider's report: what became of a source's records, and what to mend."""

from dataclasses import dataclass

from sqlalchemy import Connection

from ..mappings.notes import LOOKUP_MISS, UNMAPPED
from ..ontology.findings import Rule, Severity
from ..ontology.namespaces import compact
from ..ontology.records import Fate
from ..ontology.terms import public_text
from ..store import findings as stored
from ..store.source_state import SourceState, count_fates

EXAMPLES, MOST_COUNTED = 10, 200


@dataclass(frozen=True, slots=True)
class Example:
    record: str
    """The provider's own identifier."""
    field: str
    value: str


@dataclass(frozen=True, slots=True)
class Count:
    field: str
    value: str
    """For an unmapped field, one of its values."""
    records: int


@dataclass(frozen=True, slots=True)
class Group:
    rule: Rule
    records: int
    examples: list[Example]
    counts: list[Count]
    """The fields or values concerned, the commonest first."""


@dataclass(frozen=True, slots=True)
class Verdict:
    profile: str
    is_gate: bool
    checked: int
    failing: int


@dataclass(frozen=True, slots=True)
class Rejection:
    record: str
    reason: str


@dataclass(frozen=True, slots=True)
class Report:
    source: str
    title: str
    harvested: str
    status: str
    problems: list[str]
    notices: list[str]
    fates: dict[Fate, int]
    verdicts: list[Verdict]
    groups: list[Group]
    """The gravest first, and among equals those with the most records."""
    rejections: list[Rejection]

    @property
    def received(self) -> int:
        return sum(self.fates.values())


def example(found: stored.RecordFinding, base: str) -> Example:
    value = found.finding.value
    return Example(found.local_id, compact(found.finding.path), value and public_text(value, base))


def build_report(db: Connection, state: SourceState, base: str) -> Report:
    name, fates = state.name, count_fates(db, state.name)
    counts = stored.records_by_rule(db, name)
    groups = [
        Group(
            rule,
            count,
            [example(f, base) for f in stored.read_findings(db, name, rule.id, EXAMPLES)],
            [
                Count(compact(path), public_text(value, base), records)
                for path, value, records in stored.commonest(
                    db, name, rule.id, rule != UNMAPPED, MOST_COUNTED
                )
                if value and (records > 1 or rule in (UNMAPPED, LOOKUP_MISS))
            ],
        )
        for rule, count in counts.items()
    ]
    groups.sort(key=lambda g: (list(Severity).index(g.rule.severity), -g.records, g.rule.id))
    violated = [rule for rule in counts if rule.severity is Severity.VIOLATION]

    def breaking(*profiles: str) -> int:
        return stored.count_records_breaking(
            db, name, [r.id for r in violated if r.profile in profiles]
        )

    checked = fates[Fate.ADMITTED] + fates[Fate.REJECTED] - breaking("read", "map")
    return Report(
        name,
        state.title,
        state.harvested,
        state.status,
        state.problems,
        state.notices,
        fates,
        [
            Verdict(profile, profile == state.gate, checked, breaking(profile))
            for profile in state.profiles
        ],
        groups,
        [Rejection(*row) for row in stored.rejections(db, name)],
    )
