"""The built-in markets, and the function that reads a market's file.

A built-in market is a folder with a `market.toml`. It may also have a `sources.py` that defines `SOURCES`, as an
extension does, and a `starter` folder.
"""

import tomllib
from functools import cache
from pathlib import Path

from pydantic import ValidationError

from pipeline.documents.text import parse_toml
from pipeline.model.errors import UsageError
from pipeline.model.markets import Market
from pipeline.model.names import did_you_mean, slug

_FOLDER = Path(__file__).parent
BUILT_IN = {slug(file.parent.name): file for file in sorted(_FOLDER.glob("*/market.toml"))}
"""The file of each built-in market, by the market's key."""


def read_market(name: str) -> Market:
    """Returns the built-in market of that name, or the market in the TOML file at that path.

    Raises `UsageError`, naming the file and the key, if the file is missing or invalid.
    """
    if name in BUILT_IN:
        file = BUILT_IN[name]
        key = name
    elif name.endswith(".toml"):
        file = Path(name)
        key = slug(file.stem)
    else:
        raise UsageError(f"markets cannot hold {name!r}. {did_you_mean(name, BUILT_IN)} A file's name ends in .toml.")
    try:
        content = file.read_bytes()
    except OSError as error:
        raise UsageError(f"the market file {file} cannot be read ({error.strerror}). Check its name.") from None
    return _parse_market(key, file, content)


@cache
def _parse_market(key: str, file: Path, content: bytes) -> Market:
    values = parse_toml(content, file)
    if isinstance(values.get("closing_tax"), str):
        closing_taxes = tomllib.loads((_FOLDER / "closing_taxes.toml").read_text(encoding="utf-8"))
        name = values["closing_tax"]
        if name not in closing_taxes:
            advice = f"{did_you_mean(name, closing_taxes)} For another province, give a [closing_tax] table instead."
            raise UsageError(f"{file}: closing_tax cannot be {name!r}. {advice}")
        values["closing_tax"] = closing_taxes[name]
    if isinstance(values.get("boards"), dict):
        for board_key, board in values["boards"].items():
            if isinstance(board, dict):
                board["key"] = board_key
                if "lowest_composite_price" in values:
                    board["lowest_composite_price"] = values["lowest_composite_price"]
    try:
        return Market.model_validate(values | {"key": key})
    except ValidationError as error:
        # A misspelt key is both unknown and missing, and its own spelling is the better clue.
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        location = ".".join(map(str, problem["loc"]))
        cause = problem["msg"].removeprefix("Value error, ")
        parts = [part for part in (str(file), location, cause) if part]
        raise UsageError(f"{': '.join(parts)}. Correct that key.") from None
