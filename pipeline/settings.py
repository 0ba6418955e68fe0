"""The settings, which come from `$VSI_HOME/vsi.toml` and from `VSI_*` environment variables. All are optional."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from pipeline import __version__
from pipeline.catalog import Catalog, load_catalog
from pipeline.documents.text import parse_toml
from pipeline.markets.lower_mainland.postal_areas import RANKED_FSAS
from pipeline.model.errors import UsageError
from pipeline.model.markets import DEFAULT_MARKET
from pipeline.model.names import did_you_mean
from pipeline.model.scenarios import BUILT_IN_SCENARIOS, DEFAULT_SCENARIO, Scenario

# For example, https://example.org/path.
_WebAddress = Annotated[str, StringConstraints(pattern=r"^https?://[^\s/]+\S*$")]
# For example, s3://bucket/prefix or file:///mnt/backup. It cannot hold a user name, a query or a fragment.
_RemoteAddress = Annotated[str, StringConstraints(pattern=r"^((s3|gs|az)://[\w.-]+(/[^?#]*)?|file:///[^?#]+)$")]
# An address for the Apprise notification library, such as slack://token/channel.
_AppriseAddress = Annotated[str, StringConstraints(pattern=r"^\w+://\S+$")]
# An FSA or the start of one: V, V6 or V6B.
_FsaPrefix = Annotated[str, StringConstraints(pattern=r"^[A-Za-z](\d[A-Za-z]?)?$", to_upper=True)]
_ModuleName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$")]

# `local` is built in too, but it was added later. Users may already have a scenario of that name, and theirs is used.
_RESERVED_SCENARIOS = ("posted", "contracted", "fixed")
# The pattern that separates the items of each list when it is given in an environment variable.
_LIST_SEPARATORS = {
    "census_fsas": r"[,\s]+",
    "skip_sources": r"[,\s]+",
    "extensions": r"[,\s]+",
    "markets": r"\s*,\s*",
    # An Apprise address may contain commas, so a comma separates only before a space or before the next `scheme://`.
    "notify_urls": r",?\s+|,(?=\w+://)",
}
# These settings may contain a password or token, so errors do not repeat their values.
_SECRETS = ("mirror_url", "remote_url", "webhook_url", "notify_urls")


class Settings(BaseModel):
    """The validated settings. docs/settings.md says what each one does.

    Each field's description completes the sentence "It takes ..." in the error for an invalid value.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    markets: tuple[str, ...] = Field(
        (DEFAULT_MARKET,), min_length=1, description=f'a list of names or TOML files, such as ["{DEFAULT_MARKET}"]'
    )
    extensions: tuple[_ModuleName, ...] = Field((), description='a list of Python modules, such as ["acme_housing"]')
    mirror_url: _WebAddress | None = Field(None, repr=False, description="an http:// or https:// address")
    remote_url: _RemoteAddress | None = Field(
        None, description="s3://, gs://, az:// or file:// and a path. Credentials go in the store's own variables"
    )
    webhook_url: _WebAddress | None = Field(None, repr=False, description="an http:// or https:// address")
    notify_urls: tuple[_AppriseAddress, ...] = Field((), repr=False, description="a list of Apprise addresses")
    # The pattern allows printable ASCII that does not start with a space, which is safe in an HTTP header.
    user_agent: str = Field(f"vsi-pipeline/{__version__}", pattern=r"^[!-~][ -~]*$", description="plain ASCII text")
    timeout_seconds: float | None = Field(None, gt=0, le=600, description="a number above 0, up to 600")
    retries: int | None = Field(None, ge=0, le=10, description="a whole number from 0 to 10")
    skip_sources: tuple[str, ...] = Field((), description='a list of sources, such as ["bis", "census"]')
    starter_figures: bool = Field(True, description="true or false")
    accept_crea_terms: bool = Field(False, description="true or false")
    include_crea: bool = Field(False, description="true or false")
    export_board: str | None = Field(None, description="the key of a board")
    export_scenario: str = Field(DEFAULT_SCENARIO, description="the name of a scenario")
    variable_share_pct: Literal[0] | Annotated[float, Field(ge=1, le=100)] | None = Field(
        None, description="0, or a percentage from 1 to 100 such as 30"
    )
    census_fsas: tuple[_FsaPrefix, ...] = Field(
        RANKED_FSAS, min_length=1, description='a list of FSAs or their beginnings, such as ["V5", "V6B"]'
    )
    cap_outliers: bool = Field(False, description="true or false")
    scenarios: dict[str, Scenario] = Field({}, description="tables such as [scenarios.first-home]")

    @cached_property
    def catalog(self) -> Catalog:
        return load_catalog(self.markets, self.extensions)

    @property
    def all_scenarios(self) -> dict[str, Scenario]:
        """The built-in scenarios and the user's own, by name."""
        return BUILT_IN_SCENARIOS | self.scenarios

    @property
    def unfetched_sources(self) -> set[str]:
        """The keys of the sources not to fetch: skipped ones, their parts, and CREA until its terms are accepted."""
        keys = set(self.skip_sources)
        for key, source in self.catalog.sources.items():
            if source.part_of in self.skip_sources:
                keys.add(key)
        if not self.accept_crea_terms:
            keys.add("crea")
        return keys


def load_settings(file: Path) -> Settings:
    """Reads and validates the settings. Raises UsageError if one is invalid.

    The file need not exist. An environment variable such as `VSI_MIRROR_URL` overrides the file's `mirror_url`.
    """
    from_environment = _read_environment()

    def origin(key: str) -> str:
        """Returns the variable or the file that a setting came from."""
        return _variable_name(key) if key in from_environment else str(file)

    try:
        settings = Settings.model_validate(_read_toml(file) | from_environment)
    except ValidationError as error:
        messages = []
        for problem in error.errors():
            message = f"{origin(str(problem['loc'][0]))}: {_describe_problem(problem)}"
            # Pydantic reports a value once for each type in a union, and each gives the same message.
            if message not in messages:
                messages.append(message)
        raise UsageError("\n".join(messages)) from None
    markets = [str(file.parent / name) if name.endswith(".toml") else name for name in settings.markets]
    settings = settings.model_copy(update={"markets": tuple(markets)})
    _check_catalog(settings, origin)
    _check_skip_sources(settings, origin("skip_sources"))
    _check_scenario_names(settings, file)
    return settings


def load_alert_settings(file: Path) -> Settings:
    """Returns settings to send an alert with, even if a mistake in the settings is what the alert is about.

    Raises UsageError if they are invalid and no address for alerts can be read from them.
    """
    try:
        return load_settings(file)
    except UsageError:
        values: dict[str, Any] = _read_environment()
        with suppress(UsageError):
            values = _read_toml(file) | values
        addresses = {key: values[key] for key in ("webhook_url", "notify_urls") if values.get(key)}
        if addresses:
            with suppress(ValidationError):
                return Settings.model_validate(addresses)
        raise


def _variable_name(key: str) -> str:
    return f"VSI_{key.upper()}"


def _read_environment() -> dict[str, str | list[str]]:
    """Returns the settings that environment variables give. An empty variable counts as unset."""
    values: dict[str, str | list[str]] = {}
    for key in Settings.model_fields:
        text = os.environ.get(_variable_name(key))
        if not text:
            continue
        if key in _LIST_SEPARATORS:
            values[key] = [item for item in re.split(_LIST_SEPARATORS[key], text) if item]
        else:
            values[key] = text
    return values


def _read_toml(file: Path) -> dict[str, Any]:
    """Parses the settings file, or returns no settings if there is no file."""
    try:
        return parse_toml(file.read_bytes(), file)
    except (FileNotFoundError, NotADirectoryError):
        return {}


def _describe_problem(problem: Mapping[str, Any]) -> str:
    """Turns one of Pydantic's validation errors into a sentence that names the key and says how to fix it."""
    location = [str(part) for part in problem["loc"]]
    in_scenario = location[0] == "scenarios" and len(location) > 2
    if in_scenario:
        path = location[:3]  # For example, scenarios.first-home.years.
        fields = Scenario.model_fields
    else:
        path = location[:1]
        fields = Settings.model_fields
    key = path[-1]
    full_key = ".".join(path)

    is_unknown_key = problem["type"] == "extra_forbidden"
    if not is_unknown_key:
        value = "as given" if path[0] in _SECRETS else repr(problem["input"])
        return f"{full_key} cannot be {value}. It takes {fields[key].description}."
    if in_scenario and key in Settings.model_fields:
        return f"{key} is not a scenario's key. Move it above the first [table]."
    return f"{full_key} is not a setting. {did_you_mean(key, fields)}"


def _check_catalog(settings: Settings, origin: Callable[[str], str]) -> None:
    """Raises UsageError if a market or an extension cannot be loaded, or if `export_board` is not one of the boards."""
    try:
        boards = settings.catalog.markets.boards
    except UsageError as error:
        raise UsageError(f"{origin('markets')}: {error}") from None
    if settings.export_board not in (None, *boards):
        hint = did_you_mean(str(settings.export_board), boards)
        raise UsageError(f"{origin('export_board')}: export_board cannot be {settings.export_board!r}. {hint}")
    # The default catalog has no mistakes to find, and loading its sources would slow the quick commands.
    if settings.extensions or settings.markets != (DEFAULT_MARKET,):
        try:
            _ = settings.catalog.sources
        except UsageError as error:
            raise UsageError(f"{origin('extensions' if settings.extensions else 'markets')}: {error}") from error


def _check_skip_sources(settings: Settings, origin: str) -> None:
    """Raises UsageError if `skip_sources` names anything other than a source that is fetched."""
    if not settings.skip_sources:
        return
    fetched = [key for key, source in settings.catalog.sources.items() if source.is_fetched]
    for key in settings.skip_sources:
        if key not in fetched:
            raise UsageError(f"{origin}: skip_sources cannot hold {key!r}. {did_you_mean(key, fetched)}")


def _check_scenario_names(settings: Settings, file: Path) -> None:
    """Raises UsageError if a scenario's name is reserved or malformed, or if `export_scenario` is unknown."""
    for name in settings.scenarios:
        if name in _RESERVED_SCENARIOS:
            raise UsageError(f"{file}: the scenario '{name}' is built in. Give yours another name.")
        if not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name):
            raise UsageError(f"{file}: rename the scenario {name!r} using lower-case letters, digits, - and _.")
    if settings.export_scenario not in settings.all_scenarios:
        hint = did_you_mean(settings.export_scenario, settings.all_scenarios)
        raise UsageError(f"{file}: export_scenario is not the name of a scenario. {hint}")
