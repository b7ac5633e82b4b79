import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile

from tests.outside import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]

SCRIPT = """
import stook
from stook.cli.sample_provider import SAMPLE
space = stook.Space.init("space")
space.add("museum", SAMPLE / "museum.xml")
space.add("many", "many.xml")
print(stook.__file__, space.run(workers=2).works, space.report("museum").received)
"""


def test_the_wheel_holds_the_whole_tree_as_one_package_and_runs_elsewhere(tmp_path):
    source, expected = tmp_path / "source", set()
    for package, folder in SETTINGS["package-dir"].items():
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        files = (
            file.relative_to(source / folder)
            for file in (source / folder).rglob("*")
            if file.is_file()
        )
        expected |= {f"{package.replace('.', '/')}/{file.as_posix()}" for file in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"],
        cwd=source,
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(tmp_path / "installed")

    # A script with no main guard, and enough records to start the workers.
    record = '<r xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>{}</dc:title></r>'
    (tmp_path / "many.xml").write_text(f"<all>{''.join(map(record.format, range(1300)))}</all>")
    (tmp_path / "script.py").write_text(SCRIPT)
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    done = subprocess.run(
        [sys.executable, "-S", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [str(tmp_path / "installed/stook/__init__.py"), "1305", "5"], (
        done.stderr
    )


def test_the_import_order_check_catches_an_import_from_below(tmp_path):
    for folder, line in {
        "upper": "from ..lower import x",
        "lower": "from ..upper.a import x\nfrom . import b",
    }.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a.py").write_text(line)
    done = subprocess.run(
        [sys.executable, ROOT / ".ci/import_order.py", "upper", "lower"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (1, "upper/a.py:1: upper/ may not import lower\n")
