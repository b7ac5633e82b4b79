import csv
import io
import json

import pytest
import rdflib
from lxml import html
from rdflib.namespace import RDF, SH

from stook import SettingsError, StookError
from tests.provider import dc, raw_dc

SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def written(space, provider):
    provider.put("good", dc(title="A", type="Image", language="=1+1"))
    provider.put("odd", dc(title="B", type="Image", language=SCRIPT))
    provider.put("untitled", dc(type="Image"))
    provider.put("broken", raw_dc("<dc:title>"))
    provider.put("gone", None)
    space.add("a", provider.url)
    space.run()

    def written(format):
        space.write_report("a", output := io.BytesIO(), format)
        return output.getvalue().decode()

    return written


def test_json(written):
    report = json.loads(written("json"))
    assert [report[key] for key in ("received", "admitted", "rejected", "deleted")] == [5, 2, 2, 1]
    assert [(p["profile"], p["checked"], p["failing"]) for p in report["profiles"]] == [
        ("admission", 3, 1),
        ("edm", 3, 3),
    ]
    reasons = {rejection["record"]: rejection["reason"] for rejection in report["rejections"]}
    assert reasons["untitled"] == "The record has no title, name or description."
    assert "XML cannot be read" in reasons["broken"]
    language = next(group for group in report["findings"] if group["rule"] == "map.language")
    assert language["examples"][0] == {"record": "good", "field": "dc:language", "value": "=1+1"}


def test_text(written):
    text = written("text")
    assert "5 received: 2 admitted, 2 rejected, 1 deleted" in text
    assert "untitled: The record has no title" in text
    assert (
        text.index("VIOLATION in 3 records")
        < text.index("VIOLATION in 1 record ")
        < text.index("WARNING")
    )


def test_harvested_text_stays_text(written):
    page = html.fromstring(written("html"))
    assert SCRIPT in page.text_content()
    assert page.xpath("//script | //*[@src or @href]") == []
    assert "'=1+1" in [row["value"] for row in csv.DictReader(io.StringIO(written("csv")))]


def test_turtle_is_a_validation_report_with_every_finding(written):
    graph = rdflib.Graph().parse(data=written("ttl"), format="turtle")
    (report,) = graph.subjects(RDF.type, SH.ValidationReport)
    assert graph.value(report, SH.conforms).toPython() is False
    results = list(graph.objects(report, SH.result))
    assert len(results) == len(list(csv.DictReader(io.StringIO(written("csv")))))
    for result in results:
        assert graph.value(result, SH.focusNode).startswith("https://data.example.org/id/work/")
        assert graph.value(result, SH.resultSeverity) in (SH.Violation, SH.Warning, SH.Info)
    assert SH.MinCountConstraintComponent in graph.objects(None, SH.sourceConstraintComponent)


def test_a_report_needs_a_harvested_source(space, provider):
    space.add("museum", provider.url)
    with pytest.raises(SettingsError, match="Did you mean 'museum'"):
        space.report("musem")
    with pytest.raises(StookError, match="not been harvested yet"):
        space.report("museum")
