"""What a release knows that a provider's records lack, in words."""

from ..ontology.minting import kind_and_id
from ..ontology.namespaces import HOME
from ..shapes.report import Suggested
from .release import Release


def suggested(
    release: Release, source: str, record: str | None = None, limit: int = -1, offset: int = 0
) -> list[Suggested]:
    return [
        Suggested(
            found.record,
            found.kind,
            _project(release, found.value)
            if found.kind == "project"
            else found.value.replace(f"{HOME}/id/", f"{release.manifest.base_uri}/id/"),
            found.known_from,
            f"{release.manifest.base_uri}/id/work/{id}",
            release.datestamps[changed],
        )
        for id, changed, found in release.exports.feedback(source, record, limit, offset)
    ]


def _project(release: Release, term: str) -> str:
    entry = release.resolve((kind_and_id(term) or ("", ""))[1])
    record = entry.record() if entry and entry.is_live else {}
    names = (record.get(key) for key in ("funder", "stream", "code", "acronym", "title"))
    return " / ".join(dict.fromkeys(filter(None, names))) or term.strip('<>"')
