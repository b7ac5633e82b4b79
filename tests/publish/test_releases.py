import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from stook import Space
from stook.publish.builder import Builder
from stook.publish.shelf import Shelf
from tests.provider import dc, listing, oai_record
from tests.running import configure, quads, titles


def exports(space):
    release = Shelf(space.path / "data/releases").public()
    queries = (
        "SELECT id, kind, merged_into, last_change, sets, ntriples, provenance, json FROM entries",
        "SELECT id, format, xml FROM renditions JOIN entries ON number = entry",
        "SELECT * FROM lists",
        "SELECT * FROM shared",
    )
    with closing(sqlite3.connect(release.path / "exports.sqlite")) as db:
        return [sorted(db.execute(query), key=repr) for query in queries]


def index(space):
    found = [
        space.search(q, kind=kind, limit=100) for q in ("", "oats") for kind in ("work", "project")
    ]
    return [(f.total, f.facets, sorted(result["id"] for result in f.results)) for f in found]


def any_record(chance):
    if chance.random() < 0.2:
        return None
    crop = chance.choice(["barley", "oats", "rye", "spelt"])
    return dc(
        title=f"On the drying of {crop} in wet summers" if chance.random() < 0.9 else [],
        creator="Vale, Mira",
        date="2020",
        subject=chance.choice("abc"),
        identifier=chance.choice([[], f"10.5555/{crop}", f"10.5555/{crop}-2"]),
        relation=chance.choice(
            [[], *(f"info:eu-repo/grantAgreement/EC/FP7/{n}//Name {n % 3}/" for n in (1, 2))]
        ),
    )


@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_of_changes_gives_what_a_rebuild_gives(space, tmp_path, seed):
    chance = random.Random(seed)
    held = {source: {} for source in "abc"}
    for source in held:
        (space.path / source).mkdir()
        space.add(source, space.path / source)
    merged = []
    for _ in range(7):
        for source in chance.sample(list(held), 2):
            held[source].update({chance.choice("1234"): any_record(chance) for _ in range(3)})
            page = listing([oai_record(id, metadata) for id, metadata in held[source].items()])
            (space.path / source / "page.xml").write_text(page)
        merged.append(space.run().merged)
    shutil.copytree(space.path, tmp_path / "copy", ignore=shutil.ignore_patterns("releases"))
    rebuilt = Space(tmp_path / "copy")
    assert rebuilt.run().is_new_release
    assert quads(space) == quads(rebuilt)
    assert index(space) == index(rebuilt)
    assert exports(space) == exports(rebuilt)
    assert len(set(merged)) > 1


def test_a_build_that_fails_leaves_the_public_release_and_loses_no_change(
    space, provider, monkeypatch
):
    provider.put("1", dc(title="Old"))
    space.add("a", provider.url)
    space.run()
    provider.put("1", dc(title="New"))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Builder, "finish", lambda *_: 1 / 0)
        space.run()
    assert titles(space) == ["Old"]
    assert space.run().release == 2
    assert titles(space) == ["New"]


def test_a_later_release_leaves_an_earlier_one_as_it_was_and_old_ones_are_pruned(space, provider):
    configure(space, "keep_releases: 2")
    provider.fill(2)
    space.add("a", provider.url)
    space.run()
    first = space.path / "data/releases/000001"
    before = {file: file.read_bytes() for file in first.rglob("*") if file.is_file()}
    provider.put("oai:test:0", None)
    space.run()
    assert {file: file.read_bytes() for file in first.rglob("*") if file.is_file()} == before
    provider.put("oai:test:1", dc(title="Last"))
    space.run()
    assert not first.exists()
    assert (titles(space), space.search("last").total) == (["Last"], 1)


def test_a_new_base_uri_republishes_without_mapping_again(space, provider):
    provider.fill(1)
    space.add("a", provider.url)
    space.run()
    settings = space.path / "stook.yaml"
    settings.write_text(settings.read_text().replace("data.example.org", "new.example.org/graph"))
    assert space.run().sources["a"].mapped == 0
    assert all(
        subject.startswith("https://new.example.org/graph/id/") for subject, *_ in quads(space)
    )
    assert "stook.invalid" not in repr(quads(space))
