"""Names from earlier releases, kept for the sources that users wrote. They describe the default market."""

from pipeline.catalog import default_catalog
from pipeline.model import home_types, names

_MARKETS = default_catalog().markets

GREATER_VANCOUVER, FRASER_VALLEY = _MARKETS.boards
LOWER_MAINLAND = _MARKETS.default.key
VANCOUVER_CMA = _MARKETS.default.census_geography
BRITISH_COLUMBIA = _MARKETS.default.province.name
BOARDS = _MARKETS.boards
AREA_NAMES = _MARKETS.area_names
PROPERTY_TYPES = home_types.USUAL_TYPES

parse_board = board_named = _MARKETS.parse_board
parse_area = area_named = _MARKETS.parse_area
parse_property_type = property_type_named = home_types.parse_property_type
parse_fsa = fsa_named = names.parse_fsa
board_of_area = _MARKETS.board_of_area


def expected_rows(board: str) -> list[tuple[str, str]]:
    return BOARDS[board].expected_rows()


def municipalities(area: str) -> tuple[str, ...]:
    by_board = [_MARKETS.default.municipalities_of(board, area) for board in BOARDS]
    return max(by_board, key=len)
