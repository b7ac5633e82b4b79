"""DataCite 4, and OpenAIRE 4, which is built on it."""

from ...ontology.description import Description
from ...ontology.namespaces import DCTERMS, OAIRE, PREFIXES
from ...ontology.terms import text_of
from ...ontology.vocabulary import ACCESS_RIGHTS, concept_label
from ..writer import Publisher, XmlWriter
from .citation import Citation, citation
from .xml_text import element, elements, root_tag, wrapped

_KERNEL = "http://datacite.org/schema/kernel-4"
_KERNEL_SCHEMA = "https://schema.datacite.org/meta/kernel-4/metadata.xsd"
_OAIRE_SCHEMA = "https://www.openaire.eu/schema/repo-lit/4.0/openaire.xsd"
_GENERAL = {
    **dict.fromkeys(("doctoral thesis", "master thesis", "thesis"), "Dissertation"),
    **dict.fromkeys(("patent", "text", "conference object"), "Text"),
    "book part": "BookChapter",
    "moving image": "Audiovisual",
    "map": "Image",
}
_ACCESS = {concept_label(right): text_of(right) for right in ACCESS_RIGHTS}


def _shared(work: Citation, prefix: str) -> str:
    """What both formats take from DataCite's kernel."""
    record = work.record

    def group(outer: str, inner: str, name: str, texts: list[str], attributes: str = "") -> str:
        parts = (
            f"<{prefix}{inner}{attributes}>{element(prefix + name, text)}</{prefix}{inner}>"
            for text in texts
        )
        return wrapped(prefix + outer, "".join(parts))

    identifier = element(
        f"{prefix}identifier", work.doi or work.url, identifierType="DOI" if work.doi else "URL"
    )
    others = [title["text"] for title in record["titles"][1:]]
    titles = element(f"{prefix}title", work.title) + elements(
        f"{prefix}title", others, titleType="AlternativeTitle"
    )
    return (
        identifier
        # DataCite's own code for a value that is not available.
        + group(
            "creators",
            "creator",
            "creatorName",
            record["creators"] or ([] if prefix else ["(:unav)"]),
        )
        + group(
            "contributors",
            "contributor",
            "contributorName",
            record["contributors"],
            ' contributorType="Other"',
        )
        + wrapped(f"{prefix}titles", titles)
        + wrapped(f"{prefix}subjects", elements(f"{prefix}subject", record["subjects"]))
        + wrapped(f"{prefix}dates", elements(f"{prefix}date", [record["date"]], dateType="Issued"))
    )


def _access(work: Citation, name: str) -> str:
    access = work.record["access"]
    return element(name, access, rightsURI=_ACCESS[access]) if access in _ACCESS else ""


def _funding(work: Citation) -> str:
    grants = (
        wrapped(
            "fundingReference",
            element("funderName", project["funder"]) + elements("awardNumber", [project["code"]]),
        )
        for project in work.record["projects"]
        if project["funder"]
    )
    return wrapped("fundingReferences", "".join(grants))


def _datacite(description: Description, publisher: Publisher) -> str:
    work = citation(description, publisher)
    record = work.record
    general = _GENERAL.get(work.genre, work.genre.title().replace(" ", ""))
    rights = "".join(element("rights", "", rightsURI=uri) for uri in work.of_copies("licence"))
    rights += _access(work, "rights")
    return (
        root_tag("resource", _KERNEL, _KERNEL_SCHEMA)
        + _shared(work, "")
        + element("publisher", work.publisher)
        # The schema insists on four digits, and DataCite advises these where the year is not known.
        + element("publicationYear", work.year or "9999")
        + element("resourceType", record["type"] or "", resourceTypeGeneral=general)
        + elements("language", record["languages"][:1] if record["model"] == "research" else [])
        + wrapped("rightsList", rights)
        + wrapped(
            "descriptions",
            elements("description", record["descriptions"], descriptionType="Abstract"),
        )
        + _funding(work)
        + "</resource>"
    )


def _openaire(description: Description, publisher: Publisher) -> str:
    work = citation(description, publisher)
    record, (first, last) = work.record, work.pages
    concept = next(iter(description.values(DCTERMS.type)), f"<{PREFIXES['coar_type']}c_1843>")
    is_product = work.genre in ("other", "map", "moving image", "image", "sound")
    general = (
        work.genre
        if work.genre in ("dataset", "software")
        else "other research product"
        if is_product
        else "literature"
    )
    place = {
        "Title": record["container"],
        "Volume": record["volume"],
        "Issue": record["issue"],
        "StartPage": first,
        "EndPage": last,
    }
    return (
        root_tag("resource", OAIRE, _OAIRE_SCHEMA, datacite=_KERNEL, dc=PREFIXES["dc"])
        + _shared(work, "datacite:")
        + element(
            "resourceType",
            concept_label(concept),
            resourceTypeGeneral=general,
            uri=text_of(concept),
        )
        + elements("dc:publisher", record["publishers"])
        + elements("dc:language", record["languages"])
        + elements("dc:description", record["descriptions"])
        + _access(work, "datacite:rights")
        + "".join(
            element("licenseCondition", uri, uri=uri) for uri in work.of_copies("licence")[:1]
        )
        + elements("file", work.of_copies("files"))
        + "".join(elements(f"citation{name}", [value]) for name, value in place.items())
        + _funding(work)
        + "</resource>"
    )


DATACITE = XmlWriter(_KERNEL, _KERNEL_SCHEMA, _datacite)
OPENAIRE = XmlWriter(OAIRE, _OAIRE_SCHEMA, _openaire)
