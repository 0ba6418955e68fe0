"""The timeout, retries and request rate for one host."""

from typing import NamedTuple


class HostPolicy(NamedTuple):
    """The limits for requests to one host. A source overrides these defaults in `Source.hosts`."""

    timeout_seconds: float = 30
    """How long the host may send nothing before a request times out."""
    retries: int = 2
    """How many more times a request is sent after a transient failure."""
    connections: int = 4
    """How many requests may be in progress at once."""
    interval_seconds: float = 0.04
    """The shortest time between the starts of two requests."""
    rate_limit_wait_seconds: float = 0
    """The shortest wait after HTTP 429, for a host that blocks a client that comes back sooner."""
    limits_connections: bool = False
    """Whether the host refuses a client with many connections. If not, a server error is retried on a new one."""
    is_flaky_api: bool = False
    """Whether HTTP 406, or a web page in place of data, is a passing fault of this host."""
