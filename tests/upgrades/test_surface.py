from tests.upgrades.surface import SNAPSHOT, surface


def test_no_public_name_is_gone_and_each_new_one_is_noted():
    now, promised = surface(), set(SNAPSHOT.read_text().splitlines())
    assert sorted(promised - now) == [], "programs rely on these"
    assert sorted(now - promised) == [], "run `make reference`"
