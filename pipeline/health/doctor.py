"""The work behind `vsi doctor`: downloads and reads each source's newest document in a temporary data directory."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from pipeline.fetching.errors import FetchError, NetworkConfigError, ServerError, TransientError
from pipeline.health.bug_report import write_bug_report
from pipeline.ingest.fetcher import Fetcher
from pipeline.ingest.workspace import Workspace, open_workspace
from pipeline.model import periods
from pipeline.settings import Settings
from pipeline.sources.base import DownloadSpec, Source
from pipeline.storage.attempts import ARCHIVED_BUT_NOT_USED, Attempt
from pipeline.storage.data_directory import DataDirectory


class Diagnosis(NamedTuple):
    """The result for one source. If the settings skip the source, every field but `source` is None."""

    source: str
    reached: bool | None = None
    """Whether the publisher's server answered."""
    read: bool | None = None
    """Whether its newest documents were downloaded and parsed."""
    newest_period: str | None = None
    problem: str | None = None
    """What went wrong, and what to do next."""


class _Downloads(NamedTuple):
    """The documents to try for one source."""

    newest: list[DownloadSpec]
    fallback: list[DownloadSpec]
    """These are tried if the newest has not been published yet."""


def diagnose(settings: Settings, save_to: Path | None = None) -> list[Diagnosis]:
    """Tries every source that is downloaded. If any fails and `save_to` is given, writes a bug report there."""
    sources = [source for source in settings.catalog.sources.values() if source.is_fetched]
    downloads = {
        source.key: _choose_downloads(source) for source in sources if source.key not in settings.unfetched_sources
    }
    isolated_settings = settings.model_copy(update={"remote_url": None, "starter_figures": False})
    with (
        tempfile.TemporaryDirectory() as folder,
        open_workspace(DataDirectory(Path(folder)), isolated_settings) as workspace,
        closing(Fetcher(workspace)) as fetcher,
    ):
        # Start every source now, so that a slow one does not delay the others.
        for source_downloads in downloads.values():
            fetcher.start(source_downloads.newest)

        diagnoses = []
        for source in sources:
            if source.key in downloads:
                diagnoses.append(_diagnose_source(workspace, fetcher, source, downloads[source.key]))
            else:
                diagnoses.append(Diagnosis(source.key))

        if save_to and any(diagnosis.problem for diagnosis in diagnoses):
            results = [diagnosis._asdict() for diagnosis in diagnoses]
            write_bug_report(save_to, results, workspace, fetcher.client)
    return diagnoses


def _choose_downloads(source: Source) -> _Downloads:
    """Chooses the newest document of a source that publishes one each month or year, and all those of any other."""
    today = periods.today()
    newest_first = source.download_specs(today, reversed(periods.trailing_months(today)))
    if source.due is None:
        return _Downloads(newest_first, fallback=[])
    # The subject of such a document is its month (2026-11) or its year (2026).
    newest_is_due = f"{source.due(today):%Y-%m}".startswith(newest_first[0].subject)
    return _Downloads(newest_first[:1], fallback=[] if newest_is_due else newest_first[1:2])


def _diagnose_source(workspace: Workspace, fetcher: Fetcher, source: Source, downloads: _Downloads) -> Diagnosis:
    attempts = fetcher.finish(workspace, downloads.newest)
    is_unpublished = not any(attempt.state in ("stored", "failed") for attempt in attempts)
    if is_unpublished and downloads.fallback:
        attempts = fetcher.finish(workspace, downloads.fallback)

    period_end = workspace.warehouse.value("SELECT max(period_end) FROM store.documents WHERE source = ?", [source.key])
    newest_period = f"{period_end:%Y-%m}" if period_end else None
    for attempt in attempts:
        if attempt.state != "stored":
            return Diagnosis(
                source.key,
                reached=_publisher_answered(fetcher.error_of(attempt)),
                read=False,
                newest_period=newest_period,
                problem=_describe_problem(attempt, source),
            )
    return Diagnosis(source.key, reached=True, read=True, newest_period=newest_period)


def _publisher_answered(error: FetchError | None) -> bool:
    """Returns whether the publisher's server replied. There is no error if the document was merely not published."""
    if isinstance(error, TransientError):
        return isinstance(error, ServerError)
    return not isinstance(error, NetworkConfigError)


def _describe_problem(attempt: Attempt, source: Source) -> str:
    if not attempt.detail:
        return (
            f"{attempt.label}: it should be published by now, but was not found. "
            f"Look for it at {source.landing_page}, and import it with `vsi import FILE`."
        )
    # The temporary archive is deleted, so the message must not say that the document was archived.
    detail = attempt.detail.replace(ARCHIVED_BUT_NOT_USED, "was not read")
    return f"{attempt.label}: {detail}"
