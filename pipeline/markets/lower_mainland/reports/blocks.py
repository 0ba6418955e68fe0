"""Groups the rows of a report's price table by property type, and checks that no row was lost.

The table has four blocks of rows, one for each property type: composite (all homes), detached, townhouse and
apartment. Each block starts with a row for the Lower Mainland, and has one row for the board's whole region.
"""

from itertools import pairwise

from pipeline.markets.lower_mainland import LOWER_MAINLAND, MARKET
from pipeline.markets.lower_mainland.reports.errors import partial_table_error
from pipeline.markets.lower_mainland.reports.rows import TableRow
from pipeline.markets.lower_mainland.reports.table import TablePage
from pipeline.model.home_types import USUAL_TYPES

Block = list[TableRow]
BlocksByType = dict[str, Block]

# These distances are multiples of the spacing between rows. A block's label may be a heading above its first row,
# or stand beside any of its rows.
_MAX_LABEL_DISTANCE_ABOVE = 3
_MAX_LABEL_DISTANCE_BELOW = 0.5
# A larger gap between two rows has room for a row that could not be read.
_MAX_GAP_BETWEEN_ROWS = 1.8


def is_table_finished(pages: list[TablePage]) -> bool:
    """Returns whether the pages have all four blocks, and the last block reaches the area that the first ends with."""
    blocks = _split_into_blocks(pages)
    if len(blocks) < len(USUAL_TYPES):
        return False
    final_area = blocks[0][-1].area
    return any(row.area == final_area for row in blocks[-1])


def group_by_property_type(pages: list[TablePage]) -> BlocksByType:
    """Returns each property type's block of rows. Rejects the table unless each type has exactly one block."""
    blocks = _split_into_blocks(pages)
    blocks_by_type: BlocksByType = {}
    for block, labels in zip(blocks, _labels_of_each_block(blocks, pages), strict=True):
        has_repeated_area = len({row.area for row in block}) < len(block)
        if block[0].area != LOWER_MAINLAND or has_repeated_area:
            raise partial_table_error(block[0].page, "a block of rows does not start with its own Lower Mainland row")
        property_type = _property_type_from(labels)
        if property_type is None or property_type in blocks_by_type:
            raise partial_table_error(block[0].page, "a block of rows has no property type of its own")
        blocks_by_type[property_type] = block

    missing_types = [property_type for property_type in USUAL_TYPES if property_type not in blocks_by_type]
    if missing_types:
        raise partial_table_error(pages[-1].number, f"the rows for {' and '.join(missing_types)} are missing")
    return blocks_by_type


def _split_into_blocks(pages: list[TablePage]) -> list[Block]:
    """Starts a new block at each Lower Mainland row. A block may continue on the next page."""
    blocks: list[Block] = []
    for page in pages:
        for row in page.rows:
            if row.area == LOWER_MAINLAND or not blocks:
                blocks.append([])
            blocks[-1].append(row)
    return blocks


def _labels_of_each_block(blocks: list[Block], pages: list[TablePage]) -> list[set[str]]:
    """Returns the property types that are printed at each block. A label belongs to the first block that it is at."""
    labels_of_blocks: list[set[str]] = [set() for _ in blocks]
    for page in pages:
        for label in page.type_labels:
            for block, block_labels in zip(blocks, labels_of_blocks, strict=True):
                if _is_above_or_beside(label.y, block, page):
                    block_labels.add(label.property_type)
                    break
    return labels_of_blocks


def _is_above_or_beside(label_y: float, block: Block, page: TablePage) -> bool:
    rows_on_page = [row for row in block if row.page == page.number]
    if not rows_on_page:
        return False
    top = rows_on_page[0].y - _MAX_LABEL_DISTANCE_ABOVE * page.row_spacing
    bottom = rows_on_page[-1].y + _MAX_LABEL_DISTANCE_BELOW * page.row_spacing
    return top < label_y < bottom


def _property_type_from(labels: set[str]) -> str | None:
    """Returns the one property type that a block's labels name. "Residential" counts only if it stands alone."""
    if labels == {"residential"}:
        return "composite"
    property_types = labels - {"residential"}
    return property_types.pop() if len(property_types) == 1 else None


def find_board(blocks: BlocksByType) -> str:
    """Returns the board that published the table, which is the one that has a row in every block."""
    boards_of_blocks = []
    for block in blocks.values():
        boards_of_blocks.append([row.area for row in block if row.area in MARKET.boards])
    first = boards_of_blocks[0]
    if len(first) != 1 or any(boards != first for boards in boards_of_blocks):
        raise partial_table_error(blocks["composite"][0].page, "not every block has the row of one and the same board")
    return first[0]


def find_omitted_rows(blocks: BlocksByType, board: str, pages: list[TablePage]) -> list[str]:
    """Returns the usual rows that the board left out, each written like "mission townhouse".

    A board may leave out any row, and a check reports that. But if there are signs that the row was printed and
    could not be read, the table is rejected.
    """
    areas_by_type = {}
    for property_type, block in blocks.items():
        areas_by_type[property_type] = {row.area for row in block}
    areas_in_any_block = set().union(*areas_by_type.values())

    omitted = []
    for area, property_type in MARKET.boards[board].expected_rows():
        if area in areas_by_type[property_type]:
            continue
        block = blocks[property_type]
        if area in areas_in_any_block and _has_gap(block, pages):
            raise partial_table_error(block[-1].page, f"the {property_type} row for {area} is missing")
        omitted.append(f"{area} {property_type}")
    return omitted


def _has_gap(block: Block, pages: list[TablePage]) -> bool:
    """Returns whether the block has an empty space where a row could have been."""
    spacing_by_page = {page.number: page.row_spacing for page in pages}
    for above, below in pairwise(block):
        if above.page == below.page and below.y - above.y > _MAX_GAP_BETWEEN_ROWS * spacing_by_page[above.page]:
            return True
    return False


def reject_swapped_labels(blocks: BlocksByType) -> None:
    """Checks that in the Lower Mainland a house costs more than a townhouse, and a townhouse more than an apartment."""
    prices = [blocks[property_type][0].price or 0 for property_type in ("detached", "townhouse", "apartment")]
    if prices != sorted(prices, reverse=True):
        raise partial_table_error(blocks["detached"][0].page, "the property types' labels do not fit their prices")
