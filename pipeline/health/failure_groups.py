"""Groups the failed downloads that have one source and one cause, so that they are listed and acknowledged as one."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable

from pipeline.health.findings import ID_LENGTH
from pipeline.storage.attempts import PUBLISHING, Attempt


def failure_groups(attempts: Iterable[Attempt]) -> dict[str, list[Attempt]]:
    """Returns each group of two or more failed attempts, by its id."""
    groups = defaultdict(list)
    for attempt in sorted(attempts, key=lambda attempt: attempt.key):
        if attempt.state == "failed" and attempt.source != PUBLISHING:
            identity = f"{attempt.source} {attempt.error_code or attempt.detail}"
            groups[hashlib.sha256(identity.encode()).hexdigest()[:ID_LENGTH]].append(attempt)
    return {group_id: members for group_id, members in groups.items() if len(members) > 1}
