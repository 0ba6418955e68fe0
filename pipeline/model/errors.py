"""The exceptions for expected failures. Each message gives the cause and then the next step."""


class VsiError(Exception):
    """An expected failure. The command line prints its message without a traceback, and exits with `exit_status`."""

    exit_status = 1


class UsageError(VsiError):
    """An option, argument or setting is invalid."""

    exit_status = 2


class InvalidDocumentError(VsiError):
    """A document is rejected because it cannot be read with certainty or holds the wrong data."""

    exit_status = 2


class ReaderTimeoutError(InvalidDocumentError):
    """A document took too long to read. It may be readable when the machine is less busy."""


Refusal = InvalidDocumentError
"""An alias for InvalidDocumentError. Sources that users wrote for earlier releases import it by this name."""


class StorageError(VsiError):
    """Stored data is damaged, missing or unfit to publish."""


class DamagedDocumentError(StorageError):
    """An archived document is missing, or does not match its hash."""


class NewerFormatError(StorageError):
    """Stored data was written by a newer release, so this release leaves it untouched."""

    def __init__(self, what: object, version: int) -> None:
        super().__init__(f"{what} is in format {version}, from a newer release. Upgrade vsi-pipeline to use it.")


class RemoteError(VsiError):
    """The remote copy of the archive is unreachable, denies access or is damaged."""


class SourcesFailedError(VsiError):
    """Some sources failed. The run still finished with the data from the others."""

    exit_status = 3


def error_message(error: BaseException) -> str:
    """Returns the message to show the user for any exception, including an unexpected one."""
    if isinstance(error, VsiError):
        return str(error)
    cause = (str(error) or type(error).__name__).splitlines()[0]
    if "Corrupt database file" in cause:
        return f"A database in the data directory is damaged ({cause}). Run `vsi rebuild`."
    if _comes_from_file_system(error):
        return f"{cause}. The stored data is intact. Check the path, its permissions and the free space, and run again."
    return f"Unexpected failure: {type(error).__name__}: {cause}. Run `vsi verify`; if it recurs, please report it."


def _comes_from_file_system(error: BaseException) -> bool:
    import duckdb  # Every module imports this one, and most of them have no use for DuckDB.

    # DuckDB reports a failed write as a TransactionException in a commit, and as a FatalException in a checkpoint.
    return isinstance(error, OSError | duckdb.IOException | duckdb.TransactionException | duckdb.FatalException)
