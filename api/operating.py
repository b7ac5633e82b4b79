"""A space's runs, subscriptions and tokens."""

import re
import secrets
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ..harvest.public_only import is_web_address
from ..ontology.errors import NotFound, SettingsError, suggestion
from ..store import access, events, jobs
from ..store.access import CURATOR, PROVIDER, ROLES, Identity
from ..store.clock import stamp_of
from ..store.events import Event, Subscription
from ..store.folder import Folder
from ..store.jobs import Job
from ..store.operating_settings import EVENT_TYPES
from ..store.operations import operations
from ..store.secrets import without_passwords
from ..workflow import dispatching
from ..workflow.notifying import is_mail
from ..workflow.scheduling import Scheduler
from ..workflow.status import count_workers
from ..workflow.worker import Worker
from ..workflow.workflows import named_workflow, one_stage, workflow_for, workflows_of
from .auditing import actor_of, audited


@dataclass(frozen=True, slots=True)
class Scheduled:
    source: str | None
    workflow: str
    schedule: str
    timezone: str
    next: str


class Runs:
    """A run is queued here, and done by a worker."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    @audited("run.start")
    def start(
        self,
        source: str | None = None,
        workflow: str | None = None,
        *,
        stage: str | None = None,
        full: bool = False,
        allow_deletions: bool = False,
    ) -> Job:
        """A workflow, or one stage. By default it is the source's own, or with no source `release`."""
        known, found = (
            workflows_of(self._folder),
            self._folder.sources([source])[0] if source else None,
        )
        if found and self._folder.awaits_upload(found):
            raise SettingsError(f"{source} has no records yet. Upload a file first.")
        if stage:
            chosen = one_stage(stage)
        elif workflow or not found:
            chosen = named_workflow(known, workflow or "release")
        else:
            chosen = workflow_for(found, known)
        with operations(self._folder) as db:
            return dispatching.start(
                db,
                chosen,
                found,
                actor_of(self._folder),
                time.time(),
                full=full,
                allow_deletions=allow_deletions,
            )

    def all(
        self,
        sources: Collection[str] | None = None,
        states: Collection[str] = (),
        limit: int = 50,
        offset: int = 0,
    ) -> list[Job]:
        """The newest first."""
        with operations(self._folder) as db:
            return jobs.of_sources(db, sources, states, limit, offset)

    def get(self, number: int) -> Job:
        with operations(self._folder) as db:
            return dispatching.numbered(db, number)

    def _change(self, change: Callable[..., Job], number: int) -> Job:
        with operations(self._folder) as db:
            return change(db, number, actor_of(self._folder), time.time())

    @audited("run.cancel")
    def cancel(self, number: int) -> Job:
        """This is also how an approval is refused."""
        return self._change(dispatching.cancel, number)

    @audited("run.resume")
    def resume(self, number: int) -> Job:
        return self._change(dispatching.resume, number)

    @audited("run.approve")
    def approve(self, number: int) -> Job:
        return self._change(dispatching.approve, number)

    def schedule(self) -> list[Scheduled]:
        """The soonest first."""
        scheduler = Scheduler(self._folder)
        with operations(self._folder) as db:
            coming = scheduler.coming(db, time.time())
        return [
            Scheduled(t.source, t.workflow, t.schedule, t.timezone, stamp_of(min(moment, 1e11)))
            for moment, t in coming
        ]

    def events(self, after: int = 0, limit: int = 100) -> list[Event]:
        with operations(self._folder) as db:
            return events.events_after(db, after, limit)

    def workers(self) -> int:
        """How many are alive."""
        with operations(self._folder) as db:
            return count_workers(db, time.time())

    def worker(
        self, clock: Callable[[], float] = time.time, only: Collection[int] | None = None
    ) -> Worker:
        """Its `work()` runs until its `stopping` is set, or with `until_idle` until nothing more is due."""
        return Worker(self._folder, clock, only)


@dataclass(frozen=True, slots=True)
class SubscriptionEntry:
    number: int
    target: str
    events: list[str]
    sources: list[str] | None
    owner: str
    waiting: int
    problem: str


class Subscriptions:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    @audited("subscription.add")
    def add(
        self,
        target: str,
        events: Sequence[str] = (),
        sources: Sequence[str] | None = None,
        *,
        is_trusted: bool = True,
    ) -> Subscription:
        """By default, to the events that need a person. Only this answer has a webhook's secret."""
        is_sound = re.fullmatch(r"[^\s@,<>\"]+@[\w.-]+\.\w+", target, re.ASCII) or is_web_address(
            target
        )
        if not (is_sound and target.isprintable()):
            raise SettingsError(f"An e-mail address or a web address is needed, not {target!r}.")
        return _subscribed(self._folder, target, events, sources, is_trusted)

    def all(self) -> list[SubscriptionEntry]:
        with operations(self._folder) as db:
            waiting = events.backlog(db)
            return [
                SubscriptionEntry(
                    s.number,
                    without_passwords(s.target),
                    s.events,
                    s.sources,
                    s.owner,
                    *waiting.get(s.number, (0, "")),
                )
                for s in events.all_subscriptions(db)
            ]

    @audited("subscription.remove")
    def remove(self, number: int) -> None:
        with operations(self._folder) as db:
            if number not in (found.number for found in events.all_subscriptions(db)):
                raise NotFound(f"There is no subscription {number}.")
            events.unsubscribe(db, number)


def _subscribed(
    folder: Folder,
    target: str,
    wanted: Sequence[str],
    sources: Sequence[str] | None,
    is_trusted: bool,
) -> Subscription:
    for pattern in (p for p in wanted if not any(events.fits(type, [p]) for type in EVENT_TYPES)):
        raise SettingsError(f"There is no event {pattern!r}. {suggestion(pattern, EVENT_TYPES)}")
    with operations(folder) as db:
        return events.subscribe(
            db,
            target=target,
            events=list(wanted or ("source.failing", "run.waiting", "release.held")),
            sources=None if sources is None else list(sources),
            secret="" if is_mail(target) else secrets.token_urlsafe(32),
            owner=actor_of(folder),
            is_trusted=is_trusted,
        )


class Tokens:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    @audited("token.create")
    def create(self, name: str, role: str, sources: Sequence[str] = ()) -> str:
        """The token is given this once. The name is its bearer's in the audit log and on edits."""
        if role not in ROLES:
            raise SettingsError(f"There is no role {role!r}. {suggestion(role, ROLES)}")
        if not (
            name.strip() == name and name.isprintable() and 0 < len(name) <= 100 and "/" not in name
        ):
            raise SettingsError("A token needs a name of up to 100 characters, with no slash.")
        if sources and role not in (CURATOR, PROVIDER):
            raise SettingsError("Only a curator or a provider is limited to sources.")
        if role == CURATOR and not sources:
            raise SettingsError("A curator needs sources. For all of them, name '*'.")
        with operations(self._folder) as db:
            if name in (found.name for found in access.all_identities(db)):
                raise SettingsError(
                    f"A token named {name!r} has been made before. Choose another name."
                )
            return access.issue_token(db, name, role, sources)

    def all(self) -> list[Identity]:
        with operations(self._folder) as db:
            return access.all_identities(db)

    @audited("token.revoke")
    def revoke(self, name: str) -> None:
        """Its sessions and subscriptions end with it."""
        with operations(self._folder) as db:
            if not access.named(db, name):
                raise SettingsError(
                    f"No token in use is named {name!r}. `stook token list` shows them."
                )
            access.revoke_token(db, name)
            for found in (
                found
                for found in events.all_subscriptions(db)
                if found.owner == name and not found.is_trusted
            ):
                events.unsubscribe(db, found.number)
