import pytest

from tests.provider import dc, listing, oai_record
from tests.running import titles

TITLE = "Drying barley in the field under northern skies"
WORK = {"title": TITLE, "creator": ["Vale, Mira", "Lund, Tobias"], "date": "2020"}
DOI = "10.5555/ab.7"


def put(space, source, *records, **keys):
    """The source holds these records from now on; None stands for a deleted one."""
    file = space.path / f"{source}.xml"
    is_new = not file.exists()
    file.write_text(
        listing([oai_record(str(n), fields and dc(**fields)) for n, fields in enumerate(records)])
    )
    if is_new:
        space.add(source, file, **keys)


@pytest.mark.parametrize(
    ("one", "other", "works"),
    [
        ({}, {"title": TITLE.upper() + ".", "creator": ["M. Vale", "Tobias Lund"], "date": "2021-01-04"}, 1),
        ({}, {"title": TITLE.replace("barley", "barely")}, 1),
        ({"identifier": f"doi:{DOI.upper()}"}, {"identifier": f"https://doi.org/{DOI}", "creator": [], "date": []}, 1),
        ({"identifier": DOI}, {"identifier": DOI, "title": "Gerstentrocknung auf dem Felde"}, 1),
        ({"identifier": DOI}, {"identifier": DOI, "title": "Another abstract of one meeting", "creator": "Roe, P."}, 2),
        ({"identifier": DOI}, {"identifier": "10.5555/other"}, 2),
        ({}, {"creator": ["Roe, P."]}, 2),
        ({"creator": "Vale, Mira"}, {"creator": "Vale, Otto"}, 2),
        ({}, {"date": "2010"}, 2),
        ({}, {"type": "Dataset"}, 2),
        ({"title": f"{TITLE}, part I"}, {"title": f"{TITLE}, part II"}, 2),
        ({"title": "Editorial", "creator": "Vale, M."}, {"title": "Editorial", "creator": "Vale, M."}, 2),
        ({"title": "Ιστορία του κριθαριού στα νησιά"}, {"title": "История ячменя на островах"}, 2),
        ({"identifier": "ISBN 9780000000002"}, {"identifier": "ISBN 9780000000002", "title": "Chapter on oats"}, 2),
    ],
)  # fmt: skip
def test_pairs(space, one, other, works):
    put(space, "a", WORK | one)
    put(space, "b", WORK | other)
    assert space.run().works == works


def test_heritage_objects_merge_on_the_same_file_only(space):
    photo, none = (
        WORK | {"identifier": "http://m.example/1.jpg"},
        WORK | {"identifier": "http://m.example/none.jpg"},
    )
    put(space, "a", photo, WORK, none, none, model="heritage")
    put(space, "b", photo, WORK, none, model="heritage")
    assert space.run().merged == 1
    (row,) = space.query(
        "SELECT (COUNT(*) AS ?n) { ?work owl:sameAs ?other . ?aggregation edm:aggregatedCHO ?work }"
    )
    assert row["n"] == 2


def test_a_chain_does_not_join_works_with_different_dois(space):
    put(space, "a", WORK | {"identifier": DOI})
    put(space, "b", WORK)
    put(space, "c", WORK | {"identifier": "10.5555/other"})
    assert space.run().works == 2


def test_a_merge_keeps_the_oldest_iri_every_copy_and_each_source_s_own_words(space):
    put(space, "old", WORK | {"subject": "Barley", "rights": "info:eu-repo/semantics/closedAccess"})
    space.run()
    (first,) = space.search().results
    for source in ("a", "b", "c"):
        put(
            space,
            source,
            WORK
            | {
                "creator": ["M. Vale", "T. Lund"],
                "subject": ["barley", source],
                "rights": "openAccess",
            },
        )
    space.run()
    record = space.record(first["id"])
    assert (record["uri"], len(record["same_as"]), len(record["copies"])) == (first["uri"], 3, 4)
    assert (record["access"], len(record["creators"])) == ("open access", 2)
    assert sorted(subject.lower() for subject in record["subjects"]) == ["a", "b", "barley", "c"]
    assert titles(space) == [TITLE]
    assert space.record(record["same_as"][0].rpartition("/")[2]) == record
    own = space.query(
        "SELECT ?name { GRAPH <id/source/old> { ?work dc:creator ?name } } ORDER BY ?name"
    )
    assert [row["name"] for row in own] == ["Lund, Tobias", "Vale, Mira"]


def test_an_edit_or_a_deletion_undoes_a_merge(space):
    put(space, "a", WORK)
    space.run()
    put(space, "b", WORK)
    assert space.run().works == 1
    put(space, "b", WORK | {"title": "Something else altogether, by the same people"})
    assert space.run().works == 2
    assert space.query("ASK { { ?a owl:sameAs ?b } UNION { GRAPH ?g {} } }") is False
    put(space, "b", WORK)
    assert space.run().works == 1
    put(space, "a", None)
    space.run()
    assert [found["sources"] for found in space.search().results] == [["b"]]
