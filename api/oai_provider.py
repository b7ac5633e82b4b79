"""OAI-PMH 2.0."""

from fastapi import APIRouter, Request, Response

from ..mappings.writers.xml_text import element, escaped
from ..ontology.namespaces import OAI, XSI
from ..ontology.terms import safe_iri
from ..publish.export_store import EVERYTHING, Item, Selection
from ..publish.release import Release
from ..store.changes import utc_now
from ..store.packing import unpack_text
from ..store.settings import Settings
from .oai_request import OaiError, Position, checked
from .site import Body, arguments, root_url, site_of

router = APIRouter(include_in_schema=False)

_START = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    f'<OAI-PMH xmlns="{OAI}" xmlns:xsi="{XSI}" xsi:schemaLocation="{OAI} {OAI}OAI-PMH.xsd">'
)


@router.api_route("/oai", methods=["GET", "HEAD", "POST"])
def oai(request: Request, body: Body) -> Response:
    # The clock is read before the release is chosen, so that `from` this time misses no switch.
    now, site, url = utc_now(), site_of(request), f"{root_url(request)}/oai"
    provider = _Provider(site.shelf.public(), site.settings, url)
    given: dict[str, str] = {}
    try:
        given = checked(arguments(request, body))
        content = f"<{given['verb']}>{provider.answer(given)}</{given['verb']}>"
    except OaiError as error:
        content = element("error", str(error), code=error.code)
        # The schema allows only a URI there.
        if "identifier" in given and safe_iri(given["identifier"]) != given["identifier"]:
            del given["identifier"]
    head = element("responseDate", now) + element("request", url, **given)
    return Response(f"{_START}{head}{content}</OAI-PMH>", media_type="text/xml")


class _Provider:
    def __init__(self, release: Release, settings: Settings, url: str) -> None:
        self._release, self._manifest, self._settings, self._url = (
            release,
            release.manifest,
            settings,
            url,
        )
        self._id_start = f"oai:{self._manifest.repository_id}:"

    def answer(self, given: dict[str, str]) -> str:
        match given["verb"]:
            case "Identify":
                return self._identify()
            case "ListMetadataFormats":
                return self._formats(given.get("identifier"))
            case "ListSets":
                return self._sets(given)
            case "GetRecord":
                item = self._item(given["identifier"], self._known_format(given["metadataPrefix"]))
                return self._record(item, EVERYTHING)
            case verb:
                return self._list(given, with_metadata=verb == "ListRecords")

    def _identify(self) -> str:
        facts = {
            "repositoryName": self._manifest.name,
            "baseURL": self._url,
            "protocolVersion": "2.0",
            "adminEmail": self._settings.admin_email,
            "earliestDatestamp": min(self._release.datestamps.values()),
            "deletedRecord": "persistent",
            "granularity": "YYYY-MM-DDThh:mm:ssZ",
        }
        scheme = {
            "scheme": "oai",
            "repositoryIdentifier": self._manifest.repository_id,
            "delimiter": ":",
            "sampleIdentifier": self._id_start + "0123456789abcdef01234567",
        }
        namespace = f"{OAI}oai-identifier"
        return (
            f'{_elements(facts)}<description><oai-identifier xmlns="{namespace}" xmlns:xsi="{XSI}" '
            f'xsi:schemaLocation="{namespace} {namespace}.xsd">{_elements(scheme)}</oai-identifier></description>'
        )

    def _formats(self, identifier: str | None) -> str:
        if identifier:
            self._item(identifier, "oai_dc")
        formats = (
            {"metadataPrefix": prefix, "schema": schema, "metadataNamespace": namespace}
            for prefix, (schema, namespace) in self._manifest.formats.items()
        )
        return "".join(f"<metadataFormat>{_elements(facts)}</metadataFormat>" for facts in formats)

    def _sets(self, given: dict[str, str]) -> str:
        if "resumptionToken" in given:
            raise OaiError("badResumptionToken", "The list of sets has one page only.")
        if not self._manifest.sources:
            raise OaiError("noSetHierarchy", "There are no sets yet.")
        sets = (
            {"setSpec": name, "setName": title} for name, title in self._manifest.sources.items()
        )
        return "".join(f"<set>{_elements(facts)}</set>" for facts in sets)

    def _known_format(self, prefix: str) -> str:
        if prefix not in self._manifest.formats:
            raise OaiError(
                "cannotDisseminateFormat", f"The formats are: {', '.join(self._manifest.formats)}."
            )
        return prefix

    def _item(self, identifier: str, format: str) -> Item:
        start, id = identifier[: len(self._id_start)], identifier[len(self._id_start) :]
        if start != self._id_start or (item := self._release.exports.item(id, format)) is None:
            raise OaiError("idDoesNotExist", "No record has this identifier.")
        return item

    def _list(self, given: dict[str, str], with_metadata: bool) -> str:
        token = given.get("resumptionToken")
        position = Position.of_token(token) if token else Position.at_start(given)
        format = self._known_format(position.prefix)
        within = [
            n
            for n, stamp in self._release.datestamps.items()
            if position.start <= stamp <= position.end
        ]
        selection = Selection(position.set_spec, min(within, default=1), max(within, default=0))
        exports, size = self._release.exports, self._settings.oai.page_size
        after = position.last_change, position.last_id
        items = exports.items(selection, format, after, size + 1, with_metadata)
        if not items:
            raise OaiError("noRecordsMatch", "No record matches the request.")
        has_more, items = len(items) > size, items[:size]
        render = self._record if with_metadata else self._header
        page = "".join([render(item, position.set_spec) for item in items])
        if not has_more and not token:
            return page
        cursor = position.cursor + len(items)
        # Records that change during a harvest come again at its end, so the list can grow.
        total = max(position.size or exports.count(selection), cursor + has_more)
        following = position._replace(
            last_change=items[-1].last_change, last_id=items[-1].id, cursor=cursor, size=total
        )
        counts = {"completeListSize": str(total), "cursor": str(position.cursor)}
        return page + element("resumptionToken", following.token if has_more else "", **counts)

    @staticmethod
    def _is_present(item: Item, set_spec: str) -> bool:
        """To the harvester of a set, a record that has left the set is deleted."""
        return item.is_live and (set_spec == EVERYTHING or set_spec in item.sets.split())

    def _header(self, item: Item, set_spec: str) -> str:
        status = "" if self._is_present(item, set_spec) else ' status="deleted"'
        specs = dict.fromkeys([*item.sets.split(), *set_spec.split()])
        return (
            f"<header{status}><identifier>{self._id_start}{item.id}</identifier>"
            f"<datestamp>{self._release.datestamps[item.last_change]}</datestamp>"
            f"{''.join([f'<setSpec>{escaped(spec)}</setSpec>' for spec in specs])}</header>"
        )

    def _record(self, item: Item, set_spec: str) -> str:
        is_present = item.xml and self._is_present(item, set_spec)
        metadata = f"<metadata>{unpack_text(item.xml or b'')}</metadata>" if is_present else ""
        return f"<record>{self._header(item, set_spec)}{metadata}</record>"


def _elements(facts: dict[str, str]) -> str:
    return "".join(element(name, text) for name, text in facts.items())
