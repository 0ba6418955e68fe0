"""Sends alerts to the webhook, and through Apprise to chat services and email.

An alert's address is a secret, so no message or log line may show it.
"""

import logging
import os
import re
import ssl
import tempfile
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import requests

from pipeline.fetching.session import Session
from pipeline.model.background import start_in_background
from pipeline.model.errors import UsageError
from pipeline.settings import Settings

log = logging.getLogger(__name__)

TIME_LIMIT_SECONDS = 20
"""How long to wait for all channels together. The sensor sends alerts, and Dagster gives it 60 seconds in all."""
_MAX_CHARACTERS = 1_700  # Discord rejects a message of over 2,000.
_MAX_LINES = 20
_FOOTER = "`vsi status` has the details."


@dataclass
class Alert:
    """What went wrong in a run. The webhook's JSON gets the full lists, and people get one line for each source."""

    run_id: str
    failures: list[str] = field(default_factory=list)
    failing_checks: list[str] = field(default_factory=list)
    lines: dict[str, str] = field(default_factory=dict)
    """The first problem of each source, by the source's key. A problem that has no source is its own key."""

    def add_failure(self, message: str, source: str | None = None) -> None:
        self.failures.append(message)
        self.lines.setdefault(source or message, message)

    def add_failing_check(self, message: str, source: str | None = None) -> None:
        self.failing_checks.append(message)
        self.lines.setdefault(source or message, message)


class Delivery(NamedTuple):
    channel: str
    error: str | None
    """Why the alert was not delivered, or None if it was."""


def notify(settings: Settings, alert: Alert) -> None:
    """Sends an alert to every channel. A channel that fails gets a warning in the log, and nothing is raised."""
    headline = f"vsi-pipeline run {alert.run_id} {'failed' if alert.failures else 'has failing checks'}"
    for delivery in send(settings, headline, alert):
        if delivery.error:
            log.warning("The alert did not reach %s: %s", delivery.channel, delivery.error)


def send(settings: Settings, headline: str, alert: Alert) -> list[Delivery]:
    """Sends an alert to all channels at once, and returns how each delivery ended."""
    summary = _summarize(headline, list(alert.lines.values()))
    timeout = settings.timeout_seconds or TIME_LIMIT_SECONDS
    senders: dict[str, Callable[[], str | None]] = {}
    if settings.webhook_url:
        body = {
            "text": f"{headline}\n{summary}".strip(),
            "run_id": alert.run_id,
            "failures": alert.failures,
            "failing_checks": alert.failing_checks,
        }
        senders["webhook_url"] = partial(_post_to_webhook, settings, settings.webhook_url, body)
    for number, url in enumerate(settings.notify_urls, 1):
        senders[f"notify_urls entry {number}"] = partial(
            _send_through_apprise, timeout, url, headline, summary or headline
        )
    if not senders:
        return []

    # Apprise logs the addresses that it cannot use.
    logging.getLogger("apprise").disabled = True
    deadline = time.monotonic() + TIME_LIMIT_SECONDS
    deliveries = []
    with _trusting_all_certificates():
        started = {channel: start_in_background(sender) for channel, sender in senders.items()}
        for channel, future in started.items():
            try:
                error = future.result(max(deadline - time.monotonic(), 0))
            except TimeoutError:
                error = f"It did not answer within {TIME_LIMIT_SECONDS} seconds. Check the address."
            deliveries.append(Delivery(channel, error))
    return deliveries


def _summarize(headline: str, lines: list[str]) -> str:
    """Shortens the lines so that they fit in a chat message together with the headline."""
    if not lines:
        return ""
    shown = lines[:_MAX_LINES]
    footer = _FOOTER
    if len(lines) > len(shown):
        footer = f"There are {len(lines) - len(shown)} more problems. {_FOOTER}"
    width = (_MAX_CHARACTERS - len(headline) - len(footer)) // len(shown) - 1
    shortened = []
    for line in shown:
        if len(line) > width:
            # A long address would push the cause out of the line, so only its host is kept.
            line = re.sub(r"https?://([^/\s]+)\S*", r"\1", line)
        shortened.append(textwrap.shorten(line, width, placeholder=" ..."))
    return "\n".join([*shortened, footer])


def _post_to_webhook(settings: Settings, url: str, body: dict[str, Any]) -> str | None:
    timeout = settings.timeout_seconds or TIME_LIMIT_SECONDS
    try:
        with (
            Session(settings.user_agent) as session,
            session.post(url, json=body, timeout=timeout, stream=True) as reply,
        ):
            status = reply.status_code
    except UsageError as error:
        return str(error)
    except (requests.RequestException, ValueError) as error:
        # The error's own message would show the address.
        return f"{type(error).__name__}. Check webhook_url."
    if status >= 300:
        return f"HTTP {status}. Check webhook_url. Discord, Teams and Google Chat need notify_urls instead."
    return None


def _send_through_apprise(timeout: float, url: str, title: str, body: str) -> str | None:
    import apprise  # Importing it loads over a hundred services, which is slow.

    service = apprise.Apprise.instantiate(url)
    if not service:
        return "Apprise does not know this form of address. Its manual lists the form for each service."
    # Apprise would give up after 4 seconds, by which time a slow channel may have taken the alert.
    if "rto=" not in url:
        service.socket_read_timeout = timeout
    if "cto=" not in url:
        service.socket_connect_timeout = timeout
    if apprise.Apprise(service).notify(body, title, apprise.NotifyType.FAILURE, apprise.NotifyFormat.TEXT):
        return None
    return f"{service.service_name} rejected the alert or could not be reached. Check the address."


@contextmanager
def _trusting_all_certificates() -> Iterator[None]:
    """Makes Apprise trust what downloads trust: the public authorities, the system's, and those in SSL_CERT_FILE.

    Apprise calls `requests` itself, and REQUESTS_CA_BUNDLE is the only way to steer that. The variable names one file,
    so the certificates are joined into a temporary one.
    """
    previous = os.environ.get("REQUESTS_CA_BUNDLE")
    system = ssl.get_default_verify_paths().openssl_cafile
    files = [requests.utils.DEFAULT_CA_BUNDLE_PATH, system, os.environ.get("SSL_CERT_FILE"), previous]
    with tempfile.NamedTemporaryFile(suffix=".pem") as bundle:
        for file in files:
            if file and Path(file).is_file() and os.access(file, os.R_OK):
                bundle.write(Path(file).read_bytes() + b"\n")
        bundle.flush()
        os.environ["REQUESTS_CA_BUNDLE"] = bundle.name
        try:
            yield
        finally:
            if previous is None:
                os.environ.pop("REQUESTS_CA_BUNDLE", None)
            else:
                os.environ["REQUESTS_CA_BUNDLE"] = previous
