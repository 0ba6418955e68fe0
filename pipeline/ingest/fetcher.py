"""Downloads many documents at once, and loads them into the warehouse.

Each host's `HostPolicy` limits how many requests it gets. The order in which downloads finish changes no result.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from contextvars import ContextVar
from urllib.parse import urlsplit

from pipeline.fetching.client import Client, NetworkConfig
from pipeline.fetching.errors import FetchError
from pipeline.fetching.host_policy import HostPolicy
from pipeline.ingest.download_task import DownloadTask
from pipeline.ingest.stored_documents import StoredDocuments
from pipeline.ingest.workspace import Workspace
from pipeline.settings import Settings
from pipeline.sources.base import DownloadSpec, Source
from pipeline.storage.attempts import Attempt, AttemptKey, record_attempts

log = logging.getLogger(__name__)

Progress = Callable[[int, int], None]
"""A callback that takes the number of downloads that have finished and the number that have been started."""

_prefetcher: ContextVar["Fetcher | None"] = ContextVar("prefetcher", default=None)
"""The fetcher of the enclosing `prefetching` block, if there is one."""


class Fetcher:
    """Downloads documents in background threads.

    Each document goes into the archive as soon as it arrives, so an interruption loses no finished download. With
    `refetch`, documents that are already archived are downloaded again.
    """

    def __init__(self, workspace: Workspace, *, refetch: bool = False, progress: Progress | None = None) -> None:
        self.client = Client(network(workspace.settings), workspace.data_dir.scratch)
        self._stored = StoredDocuments(workspace)
        self._refetch = refetch
        self._progress = progress
        self._tasks: dict[AttemptKey, DownloadTask] = {}
        self._futures: dict[AttemptKey, Future[Attempt]] = {}
        self._downloads: list[Future[Attempt]] = []
        """The futures of the documents that need a request. Only these count towards the progress."""

    def close(self) -> None:
        """Cancels the downloads that have not finished."""
        self.client.close()
        self._stored.close()

    def start(self, documents: Iterable[DownloadSpec]) -> list[Future[Attempt]]:
        """Starts downloading the documents that have not been started yet. Returns a future for every document."""
        futures = []
        threads = []
        for spec in documents:
            key = (spec.source, spec.subject)
            if key not in self._futures:
                future: Future[Attempt] = Future()
                self._futures[key] = future
                task = DownloadTask(self.client, self._stored, spec, refetch=self._refetch)
                self._tasks[key] = task
                if task.needs_download:
                    self._downloads.append(future)
                    # Each download has its own thread, so that a slow host does not delay the others. It is a daemon
                    # thread, so that Ctrl-C does not have to wait for any host.
                    threads.append(threading.Thread(target=self._run_task, args=(task, future), daemon=True))
                else:
                    future.set_result(task.run())
            futures.append(self._futures[key])
        for thread in threads:
            thread.start()
        return futures

    def finish(self, workspace: Workspace, documents: Iterable[DownloadSpec]) -> list[Attempt]:
        """Waits for the documents, loads their facts, and records and returns how each attempt ended.

        Documents that have not been started are started now. A failed download does not stop the others.
        """
        attempts = [future.result() for future in self.start(documents)]
        workspace.loader.load_new_entries()
        record_attempts(workspace.data_dir.attempts, attempts)
        return attempts

    def error_of(self, attempt: Attempt) -> FetchError | None:
        """Returns the error that made one of this fetcher's attempts fail, or None if it did not fail."""
        return self._tasks[attempt.key].error

    def _run_task(self, task: DownloadTask, future: Future[Attempt]) -> None:
        try:
            attempt = task.run()
            level = logging.WARNING if attempt.state == "failed" else logging.INFO
            log.log(level, "%s", attempt)
            future.set_result(attempt)
        except BaseException as error:
            future.set_exception(error)
        if self._progress:
            finished_count = sum(download.done() for download in self._downloads)
            self._progress(finished_count, len(self._downloads))


def fetch_all(workspace: Workspace, documents: Iterable[DownloadSpec], *, refetch: bool = False) -> list[Attempt]:
    """Downloads and loads the documents, and returns how each attempt ended.

    Inside a `prefetching` block it uses that block's fetcher, whose own `refetch` applies.
    """
    prefetcher = _prefetcher.get()
    if prefetcher:
        return prefetcher.finish(workspace, documents)
    with closing(Fetcher(workspace, refetch=refetch)) as fetcher:
        return fetcher.finish(workspace, documents)


@contextmanager
def prefetching(fetcher: Fetcher, documents: Iterable[DownloadSpec]) -> Iterator[None]:
    """Starts the downloads that `fetch_all` will be asked for inside the block, and closes the fetcher afterwards.

    A run calls `fetch_all` for one source after another. Starting them all early keeps every host busy at once.
    """
    token = _prefetcher.set(fetcher)
    try:
        fetcher.start(documents)
        yield
    finally:
        _prefetcher.reset(token)
        fetcher.close()


def network(settings: Settings) -> NetworkConfig:
    """Returns the HTTP client's configuration. A timeout or retry count in the settings overrides every host's own."""
    sources = settings.catalog.sources.values()
    declared_policies: dict[str, HostPolicy] = {}
    for source in sources:
        declared_policies.update(source.hosts)
    overrides = settings.model_dump(include={"timeout_seconds", "retries"}, exclude_none=True)

    def policy_for(host: str) -> HostPolicy:
        return declared_policies.get(host, HostPolicy())._replace(**overrides)

    return NetworkConfig(settings.user_agent, settings.mirror_url, policy_for, _publisher_domains(sources))


def _publisher_domains(sources: Iterable[Source]) -> set[str]:
    """Returns the domains of the hosts and landing pages that the sources declare."""
    hosts: list[str | None] = []
    for source in sources:
        hosts.extend(source.hosts)
        if source.landing_page:
            hosts.append(urlsplit(source.landing_page).hostname)
    return {_parent_domain(host) for host in hosts if host}


def _parent_domain(host: str) -> str:
    """Returns "example.org" for "www.example.org". A name with only one dot is returned as it is."""
    if host.count(".") > 1:
        return host.split(".", 1)[1]
    return host
