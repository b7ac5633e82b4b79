import csv
import io

import pytest
from sickle import Sickle

import stook
from tests.mapped import mapped
from tests.provider import dc
from tests.running import configure, serving

TITLE = "=Oats & {rye}: 5% of $x_1$ <now>"
RIS = f"TY  - JOUR\nTI  - {TITLE}\nAU  - Vale, Mira\nAU  - Barnes and Noble\nPY  - 2020\nT2  - Grain\nSP  - 1\nEP  - 9\nDO  - 10.5555/a_b\nER  - \n"


def written(tmp_path, to):
    (tmp_path / "in.ris").write_text(RIS)
    stook.convert([tmp_path / "in.ris"], output := io.BytesIO(), to=to)
    return output.getvalue()


@pytest.mark.parametrize(
    "to", ["oai_dc", "datacite", "oai_openaire", "marcxml", "schema.org", "bibtex", "ris"]
)
def test_what_is_written_reads_back_the_same(tmp_path, to):
    result = mapped(written(tmp_path, to), model="research")
    assert (result["dc:title"], result["dc:creator"]) == (
        [TITLE],
        ["Vale, Mira", "Barnes and Noble"],
    )
    assert (result["stook:year"], result["bibo:doi"]) == (["2020"], ["10.5555/a_b"])
    assert result["dcterms:type"] == ["coar_type:c_6501"]


def test_text_in_a_spreadsheet_stays_text(tmp_path):
    (row,) = csv.DictReader(io.StringIO(written(tmp_path, "csv").decode()))
    assert (row["title"], row["creators"], row["pages"]) == (
        f"'{TITLE}",
        "Vale, Mira | Barnes and Noble",
        "1-9",
    )


def test_any_xml_format_can_be_served(space, provider):
    provider.put("1", dc(title="Barn", type="Image"))
    space.add("a", provider.url)
    configure(space, "oai:\n  formats: [ese]")
    space.run()
    with serving(space) as site:
        client = Sickle(f"{site.address}/oai")
        assert [found.metadataPrefix for found in client.ListMetadataFormats()] == ["oai_dc", "ese"]
        (record,) = client.ListRecords(metadataPrefix="ese")
    assert (record.metadata["title"], record.metadata["type"]) == (["Barn"], ["Image", "IMAGE"])
    settings = space.path / "stook.yaml"
    settings.write_text(settings.read_text().replace("[ese]", "[ees]"))
    with pytest.raises(stook.SettingsError, match=r"line 7: oai\.formats: 'ees' is not known"):
        space.run()
