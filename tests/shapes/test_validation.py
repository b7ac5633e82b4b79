import pytest

from stook import SettingsError
from stook.ontology.description import Description
from stook.ontology.minting import minted, part_of
from stook.ontology.namespaces import DC, EDM, ORE, RDF, SH, SKOS, STOOK, expand
from stook.ontology.terms import literal
from stook.shapes.profile import load_profile
from stook.shapes.validation import Validator, validate

BASE = "https://data.example.org"
LINK, OTHER = "<http://m.example/1>", "<http://m.example/2>"
BY = "<http://creativecommons.org/licenses/by/3.0/de/>"

# Changes to a sound record, and the rule that each breaks. `^` marks the aggregation.
FAULTS = {
    "admission.identifier": {"stook:originalIdentifier": []},
    "admission.title edm.title-or-description": {"dc:title": []},
    "edm.is-heritage-object edm.aggregated-object": {"rdf:type": [STOOK.Dataset]},
    "edm.type-count": {"edm:type": []},
    "edm.type-value": {"edm:type": [literal("Bild é", "de")]},
    "edm.title-per-language": {"dc:title": [literal("A", "en"), literal("B", "en")]},
    "edm.topic": {"dc:subject": []},
    "edm.text-language": {"edm:type": [literal("TEXT")]},
    "edm.data-provider": {"^edm:dataProvider": [literal("A"), literal("B")]},
    "edm.provider": {"^edm:provider": []},
    "edm.rights-count": {"^edm:rights": []},
    "edm.rights-value": {"^edm:rights": ["<http://rightsstatements.org/vocab/UND/1.0/>"]},
    "edm.link edm.image-file": {"^edm:isShownBy": []},
    "edm.page": {"^edm:isShownAt": [literal("shelf 3")]},
    "edm.file": {"^edm:isShownBy": [LINK, OTHER]},
    "edm.preview": {"^edm:object": [LINK, OTHER]},
    "": {},
}


def record(id, changes):
    root = minted("work", str(id))
    aggregation = part_of(root, "aggregation")
    nodes = {
        root: {RDF.type: [EDM.ProvidedCHO], STOOK.originalIdentifier: ['"1"'], DC.title: ['"T"'], DC.subject: ['"S"'], EDM.type: ['"IMAGE"']},
        aggregation: {RDF.type: [ORE.Aggregation], EDM.aggregatedCHO: [root], EDM.dataProvider: ['"D"'], EDM.provider: ['"P"'], EDM.rights: [BY], EDM.isShownBy: [LINK]},
    }  # fmt: skip
    for name, values in changes.items():
        nodes[aggregation if name[0] == "^" else root][expand(name.lstrip("^"))] = values
    return Description(root, nodes)


def validators(folder, engine, *names):
    return [Validator(load_profile(name, folder, BASE), engine) for name in names]


def own_shapes(folder, turtle):
    (folder / "shapes").mkdir()
    prefixes = {
        "sh": SH[""],
        "dc": DC[""],
        "skos": SKOS[""],
        "edm": EDM[""],
        "stook": f"<{BASE}/ns#>",
    }
    (folder / "shapes/own.ttl").write_text(
        "".join(f"@prefix {p}: {iri} .\n" for p, iri in prefixes.items()) + turtle
    )


def test_both_engines_find_each_fault_and_no_other(tmp_path):
    batch = [record(id, changes) for id, changes in enumerate(FAULTS.values())]
    fast, reference = (
        validate(validators(tmp_path, e, "admission", "edm"), batch) for e in ("fast", "pyshacl")
    )
    assert fast == reference
    assert [{f.rule.id for f in found} for found in fast] == [set(ids.split()) for ids in FAULTS]
    assert all(f.rule.message and f.rule.hint for found in fast for f in found)


def test_every_shipped_rule_has_a_record_that_fails_it(tmp_path):
    for name in ("admission", "edm"):
        profile = load_profile(name, tmp_path, BASE)
        ids = {
            profile.rule(shape, "").id
            for shape, said in profile.shapes.nodes.items()
            if SH.message in said
        }
        assert ids == {id for ids in FAULTS for id in ids.split() if id.startswith(name)}


@pytest.mark.parametrize("engine", ["fast", "pyshacl"])
def test_a_verdict_does_not_depend_on_the_batch(tmp_path, engine):
    own_shapes(
        tmp_path,
        """[] sh:targetClass stook:Work ; sh:property [ sh:path dc:creator ; sh:class edm:Agent ] .
        [] sh:targetClass edm:Agent ; sh:property [ sh:path skos:prefLabel ; sh:minCount 1 ; sh:maxCount 1 ] .""",
    )
    batch = [record(id, {"dc:creator": [OTHER]}) for id in range(5)]
    for description, labels in zip(batch, (['"Ada"'], ['"Ada L."'], [], []), strict=False):
        description.nodes[OTHER] = {RDF.type: [EDM.Agent], SKOS.prefLabel: labels}
    checkers = validators(tmp_path, engine, "own")
    together = validate(checkers, batch)
    assert together == [validate(checkers, [description])[0] for description in batch]
    unlabelled = ["own.prefLabel.minCount"]
    assert [[f.rule.id for f in found] for found in together] == [
        [],
        [],
        unlabelled,
        unlabelled,
        ["own.creator.class"],
    ]


def test_a_shape_that_looks_backwards_sees_one_record_only(tmp_path):
    own_shapes(tmp_path, "[] sh:targetObjectsOf edm:isShownBy ; sh:property [ sh:path [ sh:inversePath edm:isShownBy ] ; sh:maxCount 1 ] .")  # fmt: skip
    assert validate(validators(tmp_path, "fast", "own"), [record(1, {}), record(2, {})]) == [[], []]


@pytest.mark.parametrize(
    ("turtle", "message"),
    [("[] sh:path .", "not valid Turtle"), ("[] a sh:NodeShape .", "no shape has a target")],
)
def test_shapes_that_cannot_check_anything_are_refused(tmp_path, turtle, message):
    own_shapes(tmp_path, turtle)
    with pytest.raises(SettingsError, match=rf"own\.ttl: .*{message}"):
        load_profile("own", tmp_path, BASE)
