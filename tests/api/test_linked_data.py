import pytest
import rdflib
from lxml import html
from rdflib.namespace import DC, OWL

from tests.provider import dc
from tests.running import serving


@pytest.fixture
def work(site):
    (found,) = site.get("/api/v1/search", params={"q": '"stook shape"'}).json()["results"]
    return site.get(f"/api/v1/records/{found['id']}").json()


def test_rdflib_dereferences_a_work_its_duplicate_and_its_project(work):
    for iri in (work["uri"], *work["same_as"]):
        graph = rdflib.Graph().parse(iri)
        assert str(graph.value(rdflib.URIRef(work["uri"]), DC.title)) == work["title"]
        assert [str(other) for other in graph.objects(None, OWL.sameAs)] == work["same_as"]
    project = rdflib.URIRef(work["projects"][0]["uri"])
    assert (
        str(rdflib.Graph().parse(project).value(project, DC.title)) == "Old grains for wet summers"
    )


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("text/html,application/xml;q=0.9,*/*;q=0.8", "text/html"),
        ("text/html;q=0.2, application/ld+json", "application/ld+json"),
        ("application/rdf+xml", "application/rdf+xml"),
        ("text/turtle;q=0, application/n-triples;q=0.1", "application/n-triples"),
        ("*/*", "text/turtle"),
    ],
)
def test_negotiation(site, work, accept, media_type):
    redirect = site.get(work["uri"], headers={"Accept": accept})
    assert (redirect.status_code, redirect.headers["location"]) == (
        303,
        work["uri"].replace("/id/", "/doc/"),
    )
    answer = site.get(redirect.headers["location"], headers={"Accept": accept})
    assert answer.headers["content-type"].startswith(media_type)
    assert "Accept" in redirect.headers["vary"]
    assert "Accept" in answer.headers["vary"]
    assert site.get(answer.headers["content-location"]).content == answer.content
    if media_type != "text/html":
        assert (rdflib.URIRef(work["uri"]), DC.title, None) in rdflib.Graph().parse(
            data=answer.content, format=media_type
        )


def test_what_cannot_be_had(site, work):
    assert site.get("/id/work/nothing").status_code == 404
    assert site.get(f"/doc/work/{work['id']}", headers={"Accept": "image/png"}).status_code == 406


def test_every_own_term_in_the_graph_dereferences(site):
    query = "SELECT DISTINCT ?term { { ?s ?term ?o } UNION { ?s a ?term } FILTER STRSTARTS(STR(?term), STR(stook:)) }"
    terms = site.get("/sparql", params={"query": query, "format": "csv"}).text.split()[1:]
    assert len(terms) > 5
    assert set(terms) <= {str(subject) for subject in rdflib.Graph().parse(terms[0]).subjects()}


def test_harvested_text_stays_text_on_a_page(space, provider):
    title = "<script>alert(1)</script>"
    provider.put("1", dc(title=title, identifier="javascript:alert(1)"))
    space.add("a", provider.url)
    space.run()
    with serving(space) as client:
        for path in ("/", f"/doc/work/{space.search().results[0]['id']}.html"):
            page = html.fromstring(client.get(path).text)
            assert title in page.text_content()
            assert page.xpath("//script | //a[not(starts-with(@href, 'http'))]") == []
