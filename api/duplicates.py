"""A space's duplicates: the reasons, the doubts and the curators' judgements."""

from pathlib import Path

from ..linkage.decision import Linker
from ..linkage.refitting import Fit
from ..store.database import changing, record_store
from ..store.folder import LINKAGE, Folder
from ..store.judgements import Judgement, all_judgements
from ..workflow import curating
from ..workflow.curating import Explanation
from ..workflow.deduplicating import kind_named
from ..workflow.refitting import refit_space
from .auditing import audited


class Duplicates:
    """A thing is named by its id, its IRI, or as SOURCE:IDENTIFIER."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    @property
    def _linker(self) -> Linker:
        return Linker(self._folder.path / LINKAGE)

    def explain(self, first: str, second: str) -> Explanation:
        """The rule, score and evidence for a pair, merged or not."""
        with record_store(self._folder) as db:
            return curating.explain(db, self._linker, first, second)

    def explain_group(self, member: str) -> list[Explanation]:
        """The links that hold a group together; none if the thing is not merged."""
        with record_store(self._folder) as db:
            return curating.explain_group(db, self._linker, member)

    def review(self, kind: str | None = None, limit: int = 20) -> list[Explanation]:
        """The doubtful pairs that no curator has judged, the likeliest first."""
        with record_store(self._folder) as db:
            return curating.review_queue(db, self._linker, kind and kind_named(kind), limit)

    @audited("judgement.make")
    def judge(
        self, first: str, second: str, verdict: str, *, curator: str = "", note: str = ""
    ) -> None:
        """Say `same` or `different`. It takes effect with `Space.link` or the next run."""
        with changing(self._folder) as db:
            curating.judge_pair(db, first, second, verdict, curator, note)

    @audited("judgement.undo")
    def undo(self, first: str, second: str) -> None:
        """Leave a pair to the machine again."""
        with changing(self._folder) as db:
            curating.undo_judgement(db, first, second)

    def judgements(self) -> list[Judgement]:
        """All of them, the oldest first."""
        with record_store(self._folder) as db:
            return all_judgements(db)

    @audited("judgement.import")
    def import_judgements(self, path: str | Path) -> int:
        """Take those of a CSV file that `stook judgements` wrote, and say how many they were."""
        with changing(self._folder) as db:
            return curating.import_judgements(db, Path(path))

    def refit(self, kind: str = "publication", *, judgements: bool = True) -> Fit:
        """Weights that are fitted to this space. Nothing is changed."""
        with record_store(self._folder) as db:
            return refit_space(db, self._linker, kind, judgements)
