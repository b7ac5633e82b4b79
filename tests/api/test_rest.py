import pytest


def search(site, **given):
    return site.get("/api/v1/search", params=given).json()


@pytest.mark.parametrize(
    ("given", "total"),
    [
        ({"q": ""}, 13),
        ({"q": "BARLEY"}, 4),
        ({"q": "barley moisture"}, 2),
        ({"q": '"moisture barley"'}, 0),
        ({"q": "κριθαριου"}, 1),
        ({"q": "sechage"}, 1),
        ({"q": "10.5555/stook.2023.14"}, 1),
        ({"q": 'title:( AND "'}, 0),
        ({"model": "heritage"}, 5),
        ({"source": ""}, 13),
        ({"source": ["archive", "museum"], "year": "2021"}, 2),
        ({"kind": "project", "q": "oldgrain"}, 1),
    ],
)
def test_search(site, given, total):
    found = search(site, **given)
    assert found["total"] == len(found["results"]) == total


def test_facets_count_a_merged_work_in_each_of_its_sources(site):
    assert search(site)["facets"]["source"] == {"archive": 5, "museum": 5, "university": 5}


def test_next_leads_through_every_result_once(site):
    page, ids = search(site, limit=3, model="research"), []
    while True:
        ids += [result["id"] for result in page["results"]]
        if page["next"] is None:
            break
        page = site.get(page["next"]).json()
    assert len(ids) == len(set(ids)) == 8


@pytest.mark.parametrize(
    ("path", "status"), [("search?limit=0", 400), ("search?kind=x", 400), ("records/x", 404)]
)
def test_errors_are_problem_documents(site, path, status):
    answer = site.get(f"/api/v1/{path}")
    assert (answer.status_code, answer.headers["content-type"]) == (
        status,
        "application/problem+json",
    )


def test_health_and_description(site):
    assert site.get("/healthz").json()["release"] == 1
    assert "/api/v1/search" in site.get("/openapi.json").json()["paths"]


def test_head_is_answered(site):
    id = search(site)["results"][0]["id"]
    for path in ("search", f"records/{id}"):
        assert site.head(f"/api/v1/{path}").status_code == 200
