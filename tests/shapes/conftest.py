import textwrap

import pytest

import stook


@pytest.fixture
def ruled(tmp_path):
    """Validates one record, or a place, by a rule set, and gives the report."""

    def ruled(rules, record=None, place=None, name="own.yaml", **options):
        (tmp_path / name).write_text(textwrap.dedent(rules))
        if record:
            (place := tmp_path / "record.xml").write_text(record)
        return stook.validate(
            place, profiles=[str(tmp_path / name)], folder=tmp_path, workers=1, **options
        )

    return ruled
