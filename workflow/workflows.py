"""Workflows: the ready ones, those of the settings, and the steps that each comes to."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..mappings.expressions import is_true
from ..mappings.steps import chosen
from ..ontology.errors import SettingsError, suggestion
from ..store.folder import Folder
from ..store.jobs import APPROVE, Planned
from ..store.sources import Source
from ..store.yaml_file import Written, parse_yaml

COLLECT, VALIDATE, INGEST, REPORT = OF_A_SOURCE = "collect", "validate", "ingest", "report"
OF_THE_SPACE = "enrich", "link", "publish", "dump"
"""Done once for all the runs that have come to them."""
STAGES = (*OF_A_SOURCE, APPROVE, *OF_THE_SPACE)

_READY = """
compliant: [collect, ingest, [report, [enrich, link, publish]]]
conditional: [collect, ingest, enrich, [report, [link, publish]]]
registry: [{collect: {full: true}}, ingest, enrich, link, publish]
validate: [collect, validate, report]
approval: [collect, validate, [report, approve], ingest, enrich, link, publish]
release: [enrich, link, publish]
"""


class Workflow(NamedTuple):
    name: str
    steps: list[Planned]

    def has(self, *stages: str) -> bool:
        return any(step.stage in stages for step in self.steps)

    @property
    def needs_source(self) -> bool:
        return self.has(*OF_A_SOURCE)

    @property
    def is_gated(self) -> bool:
        """Whether what it harvests is not published without a person's word."""
        return self.has(APPROVE) or not self.has(INGEST)


def _in_a_row(items: Sequence[Written], after: list[int], plan: list[Planned]) -> list[int]:
    """Add to the plan, and give the steps that end the row."""
    for item in items:
        if isinstance(item.value, list):
            after = [
                end for branch in item.items() for end in _in_a_row(branch.items(), after, plan)
            ] or after
            continue
        stage, options = (item, {}) if isinstance(item.value, str) else _with_options(item)
        plan.append(Planned(chosen(stage, STAGES), after, options))
        after = [len(plan) - 1]
    return after


def _with_options(item: Written) -> tuple[Written, dict[str, bool]]:
    if list(item.entries()) != [COLLECT]:
        raise item.error(f"a step is one of {', '.join(STAGES)}; or `collect` with its options.")
    given = item.entries()[COLLECT].only("full", "allow_deletions")
    return Written(COLLECT, item.file), {name: is_true(value) for name, value in given.items()}


def workflows_of(folder: Folder) -> dict[str, Workflow]:
    declared = {
        name: folder.written("workflows", name, "steps") for name in folder.settings().workflows
    }
    found = {}
    for name, steps in (parse_yaml(_READY, Path("ready")).entries() | declared).items():
        if not _in_a_row(steps.items(), [], plan := list[Planned]()):
            raise steps.error("a workflow needs at least one step.")
        found[name] = Workflow(name, plan)
    return found


def named_workflow(workflows: dict[str, Workflow], name: str) -> Workflow:
    if name not in workflows:
        raise SettingsError(f"There is no workflow {name!r}. {suggestion(name, workflows)}")
    return workflows[name]


def one_stage(name: str) -> Workflow:
    if name not in (alone := (*OF_A_SOURCE, *OF_THE_SPACE)):
        raise SettingsError(f"There is no stage {name!r}. {suggestion(name, alone)}")
    return Workflow(f"stage {name}", [Planned(name, [], {})])


def workflow_for(source: Source, workflows: dict[str, Workflow]) -> Workflow:
    settings = source.settings
    if not settings.workflow:
        return workflows[
            "conditional"
            if settings.admit_if
            else "registry"
            if settings.kind == "entity-registry"
            else "compliant"
        ]
    given = source.written.entries()["workflow"]
    if settings.workflow == "conditional" and not settings.admit_if:
        raise given.error("a conditional source needs rules under `admit_if`.")
    return workflows[chosen(given, list(workflows))]
