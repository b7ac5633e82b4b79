import json

import pytest


def reconcile(library, **query):
    return library.post("/reconcile", data={"queries": json.dumps({"q0": query})}).json()["q0"][
        "result"
    ]


@pytest.mark.parametrize(
    ("query", "name", "is_sure"),
    [
        ({"query": "WINTER BARLEY ON CLAY."}, "Winter barley on clay", True),
        ({"query": "Winter barly on clay"}, "Winter barley on clay", False),
        ({"query": "10.5555/clay"}, "Winter barley on clay", True),
        ({"query": "CLAY", "type": "project"}, "Grain on heavy soils", True),
        ({"query": "Oats"}, "Oats", False),
        ({"query": "Oats", "properties": [{"pid": "creator", "v": "Ann Ode"}]}, "Oats", True),
        ({"query": "Oats", "properties": [{"pid": "year", "v": 1999}]}, "Oats", True),
        ({"query": "Sickle", "properties": [{"pid": "medium", "v": ["bronze"]}]}, "Sickle", False),
        ({"properties": [{"pid": "medium", "v": {"id": "x", "name": "iron"}}]}, "Sickle", True),
    ],
)
def test_only_a_candidate_that_alone_fits_wholly_is_a_match(library, query, name, is_sure):
    best, *others = reconcile(library, **query)
    assert (best["name"], best["match"]) == (name, is_sure)
    assert all(other["score"] <= best["score"] and not other["match"] for other in others)


def test_every_service_in_the_manifest_answers(library):
    manifest = library.get("/reconcile").json()
    (found,) = library.get(
        "/reconcile", params={"queries": '{"a": {"query": "flail", "limit": 1}}'}
    ).json()["a"]["result"]
    for part in ("view", "preview"):
        assert "Flail" in library.get(manifest[part]["url"].replace("{{id}}", found["id"])).text

    def named(service, key="result", **given):
        return [
            item["name"]
            for item in library.get(
                service["service_url"] + service["service_path"], params=given
            ).json()[key]
        ]

    prefixes = {"entity": "fla", "type": "proj", "property": "medi"}
    assert [named(manifest["suggest"][name], prefix=p) for name, p in prefixes.items()] == [
        ["Flail"],
        ["Project"],
        ["Medium"],
    ]
    assert "Creator" in named(manifest["extend"]["propose_properties"], "properties", type="work")
    wanted = {"ids": [found["id"], "nothing"], "properties": [{"id": "medium"}]}
    rows = library.post("/reconcile", data={"extend": json.dumps(wanted)}).json()["rows"]
    assert rows == {found["id"]: {"medium": [{"str": "ash wood"}]}, "nothing": {"medium": []}}


@pytest.mark.parametrize(
    "queries", ["{", "[]", '{"q": {"limit": -1}}', '{"q": {"properties": [{"pid": "x", "v": 1}]}}']
)
def test_a_malformed_batch_is_explained(library, queries):
    answer = library.post("/reconcile", data={"queries": queries})
    assert (answer.status_code, answer.json()["status"]) == (400, 400)
