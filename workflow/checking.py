"""Checking mappings whole, and running their examples."""

from collections.abc import Sequence
from pathlib import Path

from ..mappings.examples import Trial, run_examples
from ..mappings.library import OUTPUT_MARK
from ..ontology.errors import SettingsError
from ..store.settings import DEFAULT_BASE_URI
from .toolkit import Toolkit


def check_mappings(
    names: Sequence[str] = (), *, folder: str | Path = "."
) -> dict[str, list[Trial]]:
    """Check mappings, by default all in `folder`, and run their examples."""
    toolkit = Toolkit(Path(folder).resolve(), DEFAULT_BASE_URI)
    own = sorted(path.stem for path in toolkit.folder.glob("mappings/*.y*ml"))
    if not names and not own:
        raise SettingsError(
            f"{toolkit.folder / 'mappings'} has no mappings. Name one, or its file. "
            "For the settings, use `stook doctor`."
        )
    trials: dict[str, list[Trial]] = {}
    for name in names or own:
        is_file = Path(name).is_file()
        if (stem := Path(name).stem if is_file else name).startswith(OUTPUT_MARK):
            toolkit.writers[stem.removeprefix(OUTPUT_MARK)]
            trials[name] = []
        else:
            path = str(Path(name).resolve()) if is_file else name
            trials[name] = list(run_examples(path, toolkit.crosswalks))
    return trials
