import psutil
import pytest
import rdflib
from SPARQLWrapper import JSON, POST, SPARQLWrapper

COUNT = "SELECT (COUNT(*) AS ?n) { ?work a stook:Work }"
ENDLESS = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?o ?p }"


def ask(site, query, accept="text/csv"):
    return site.get(
        "/sparql",
        params={"query": query},
        headers={"Accept": accept, "Origin": "http://editor.example"},
    )


def test_get_and_both_posts(site):
    client = SPARQLWrapper(f"{site.address}/sparql", returnFormat=JSON)
    client.setQuery(COUNT)
    assert client.queryAndConvert()["results"]["bindings"][0]["n"]["value"] == "13"
    client.setMethod(POST)
    assert client.queryAndConvert()["results"]["bindings"][0]["n"]["value"] == "13"
    direct = site.post(
        "/sparql",
        content=COUNT,
        headers={"Content-Type": "application/sparql-query", "Accept": "text/csv"},
    )
    assert direct.text.split() == ["n", "13"]


@pytest.mark.parametrize(
    "media_type",
    ["text/turtle", "application/ld+json", "application/rdf+xml", "application/n-triples"],
)
def test_a_graph_comes_as_it_is_labelled(site, media_type):
    answer = ask(site, "CONSTRUCT WHERE { ?work a stook:Work }", media_type)
    assert answer.headers["content-type"].startswith(media_type)
    assert len(rdflib.Graph().parse(data=answer.content, format=media_type)) == 13


def test_the_dataset_can_be_chosen(site):
    given = {
        "query": COUNT,
        "default-graph-uri": f"{site.address}/id/source/archive",
        "format": "csv",
    }
    assert site.get("/sparql", params=given).text.split() == ["n", "2"]


@pytest.mark.parametrize(
    ("query", "accept", "status", "message"),
    [
        ("SELEC *", "*/*", 400, "not valid SPARQL"),
        ("DELETE WHERE { ?s ?p ?o }", "*/*", 400, "read-only"),
        (COUNT, "image/png", 406, "its formats are"),
        ("SELECT * { ?a ?b ?c . ?d ?e ?f }", "*/*", 500, "passed the limit of 1 MB"),
    ],
)
def test_refusals_are_explained_to_a_browser_too(site, query, accept, status, message):
    answer = ask(site, query, accept)
    assert (answer.status_code, answer.headers["access-control-allow-origin"]) == (status, "*")
    assert message in answer.text


@pytest.mark.parametrize(
    "pattern",
    [
        "SERVICE <{url}> {{ ?s ?p ?o }}",
        "?a ?b ?c.service silent<{url}>{{ ?s ?p ?o }}",
        "SERVICE:x {{ ?s ?p ?o }}",
        "\\u0053ERVICE <{url}> {{ ?s ?p ?o }}",
        "BIND(1 AS ?a) FILTER(?a<2)SERVICE:x#>\n{{ ?s ?p ?o }}",
    ],
)
def test_service_is_off_however_it_is_spelt(site, server, pattern):
    server.respond = lambda asked: "{}"
    query = f"PREFIX : <{server.root}/> SELECT * {{ {pattern.format(url=server.root)} }}"
    assert ask(site, query).status_code == 400
    assert server.requests == []


def test_the_word_service_is_fine_in_names_and_texts(site):
    answer = ask(
        site,
        'SELECT ?service { BIND("SERVICE <x>" AS ?service) OPTIONAL { ?s svcs:has_service ?o } }',
    )
    assert answer.text.splitlines() == ["service", "SERVICE <x>"]


def test_a_slow_query_is_killed_and_the_next_is_answered(site):
    ask(site, COUNT)
    workers = [
        child for child in psutil.Process().children() if "stook.sparql.worker" in child.cmdline()
    ]
    answer = ask(site, ENDLESS)
    assert (answer.status_code, "time limit of 2 s" in answer.text) == (500, True)
    assert any(not worker.is_running() for worker in workers)
    assert ask(site, COUNT).text.split() == ["n", "13"]


def test_the_service_describes_itself(site):
    graph = rdflib.Graph().parse(data=site.get("/sparql").text, format="turtle")
    assert rdflib.URIRef(f"{site.address}/sparql") in graph.objects()


def test_an_unknown_function_is_the_query_s_fault(site):
    answer = ask(site, "SELECT (<http://a.example/f>(1) AS ?x) {}", "*/*")
    assert (answer.status_code, "http://a.example/f" in answer.text) == (400, True)
