"""From originals to their descriptions, findings and fates, with nothing stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..mappings.expressions import Unmappable
from ..ontology.description import Description
from ..ontology.findings import Finding, Rule, Severity
from ..ontology.records import Fate, Original
from ..ontology.terms import literal
from ..shapes.validation import validate
from .recipe import Recipe

UNREADABLE = Rule(
    "read.unreadable",
    Severity.VIOLATION,
    "The record cannot be read.",
    "Mend the record at the place that is named. It is kept as it came, and tried again when it changes.",
)
UNMAPPABLE = Rule(
    "map.failed",
    Severity.VIOLATION,
    "The record cannot be mapped.",
    "Offer the record in a standard format, or ask the operator for a mapping of this one.",
)


@dataclass(frozen=True, slots=True)
class Outcome:
    fate: Fate
    reason: str = ""
    findings: Sequence[Finding] = ()
    description: Description | None = None
    """A record that its profiles reject has one too."""
    between: Sequence[bytes] = ()
    """The records that a chain of mappings made on the way."""


def judge(recipe: Recipe, originals: Sequence[Original]) -> list[Outcome]:
    outcomes = [_mapped(recipe, original) for original in originals]
    described = {at: o.description for at, o in enumerate(outcomes) if o.description}
    validators = [recipe.toolkit.validator(name) for name in recipe.profiles]
    gates = (validators[0].profile.name, "admission")
    for at, found in zip(described, validate(validators, list(described.values())), strict=True):
        barred = dict.fromkeys(
            f.rule.message
            for f in found
            if f.rule.profile in gates and f.rule.severity is Severity.VIOLATION
        )
        outcomes[at] = replace(
            outcomes[at],
            fate=Fate.REJECTED if barred else Fate.ADMITTED,
            reason=" ".join(barred),
            findings=[*outcomes[at].findings, *found],
        )
    return outcomes


def _mapped(recipe: Recipe, original: Original) -> Outcome:
    if original.deleted:
        return Outcome(Fate.DELETED)
    try:
        mapped = recipe.map(original)
    except Unmappable as error:
        cause = str(error).rstrip(".")
        reason = f"{cause[0].upper()}{cause[1:]} ({original.place})."
        finding = Finding(UNREADABLE if original.defect else UNMAPPABLE, literal(reason))
        return Outcome(Fate.REJECTED, reason, [*original.findings, finding])
    if mapped.description is None:
        return Outcome(Fate.FILTERED, "The mapping's `keep` leaves it out.")
    findings = [*original.findings, *mapped.findings]
    return Outcome(Fate.ADMITTED, "", findings, mapped.description, mapped.between)
