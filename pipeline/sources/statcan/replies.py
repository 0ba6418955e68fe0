"""Reads the JSON replies of Statistics Canada's Web Data Service.

A reply is a list of items, each with a `status` and an `object`. The service reports a failure there, with HTTP 200.
An object holds either a series' data points or a table's metadata. It identifies a series only by its vector (its own
number) and its coordinate (the id of its member in each of the table's dimensions), and never by name.
"""

from typing import Any

from pipeline.documents.dates import parse_date
from pipeline.documents.json_data import as_cell
from pipeline.documents.text import shorten
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Observation
from pipeline.sources.statcan.catalogue import Catalogue, CatalogueEntry, table_number, table_page
from pipeline.sources.statcan.rejections import describe_table, missing_series_error

_COORDINATE_PARTS = 10
_LARGEST_SCALE = 9
_STATUS_MEANINGS = {
    1: "invalid date",
    2: "invalid table and series combination",
    3: "request failed",
    4: "invalid vector",
    5: "invalid table",
    6: "the table is being published",
    7: "the table is not available",
    8: "invalid number of periods",
}


def read(catalogue: Catalogue, reply: Any, requested_subject: str | None) -> list[Observation] | None:
    """Returns the observations of the series in use, or None if the JSON is not a reply of this service.

    `requested_subject` is the id of the series that was asked for, or None for an imported file.
    """
    objects = unwrap(reply)
    if objects is None:
        return None
    if not any(isinstance(content, dict) for content in objects):
        raise InvalidDocumentError(
            f"this reply holds no values, only {shorten(str(objects[0]), 150)!r}. If that is a link, import its file."
        )

    objects = [content for content in objects if isinstance(content, dict)]
    observations = []
    has_series = False
    for content in objects:
        if "vectorDataPoint" not in content:
            continue
        for entry in catalogue.values():
            if _holds_series(content, entry, objects, requested_subject):
                has_series = True
                observations += _read_data_points(entry, content["vectorDataPoint"])
    if not has_series:
        raise _no_series_error(catalogue, objects)
    return observations


def unwrap(reply: Any) -> list[Any] | None:
    """Returns the `object` of each item that succeeded, or None if the JSON is not a reply of this service.

    Rejects a reply in which everything failed.
    """
    if isinstance(reply, dict) and reply.keys() == {"message"}:
        raise InvalidDocumentError(
            f"this is an error reply: {shorten(str(reply['message']), 200)!r}. Download it again later."
        )
    items = _items(reply)
    if not items:
        return None
    objects = [item["object"] for item in items if not _failure(item)]
    if not objects:
        cause = failures(reply)[0]
        raise InvalidDocumentError(f"Statistics Canada reports a failure ({cause}). Try again after 08:30 Eastern.")
    return objects


def failures(reply: Any) -> list[str]:
    """Returns the cause of each item that failed."""
    return [cause for item in _items(reply) if (cause := _failure(item))]


def _items(reply: Any) -> list[dict[str, Any]]:
    items = reply if isinstance(reply, list) else [reply]
    return items if all(isinstance(item, dict) and "status" in item and "object" in item for item in items) else []


def _failure(item: dict[str, Any]) -> str | None:
    """Returns why an item failed, or None if it did not. One whose status is SUCCESS can still carry an error code."""
    content = item["object"]
    code = content.get("responseStatusCode", 0) if isinstance(content, dict) else 0
    if item["status"] == "SUCCESS" and code in (0, "0"):
        return None
    if code:
        meaning = _STATUS_MEANINGS.get(code, "unknown") if isinstance(code, int) else "unknown"
        return f"responseStatusCode {code}, {meaning}"
    return shorten(str(content), 200) or "no reason is given"


def pad_coordinate(coordinate: str) -> str:
    """Adds zeros up to the ten parts that the service uses: `36.9` becomes `36.9.0.0.0.0.0.0.0.0`."""
    parts = coordinate.split(".")
    return ".".join(parts + ["0"] * (_COORDINATE_PARTS - len(parts)))


def find_coordinate(metadata: Any, entry: CatalogueEntry) -> str | None:
    """Returns a series' coordinate according to its table's metadata.

    Returns None if the title is wrong, a dimension does not have exactly one matching member, or the JSON is malformed.
    """
    member_ids = []
    member_names = []
    try:
        if entry.title_words not in metadata["cubeTitleEn"].lower():
            return None
        dimensions = sorted(metadata["dimension"], key=lambda dimension: int(dimension.get("dimensionPositionId", 0)))
        for dimension in dimensions:
            members = _matching_members(dimension, entry)
            if len(members) != 1:
                return None
            member_ids.append(str(members[0]["memberId"]))
            member_names.append(members[0]["memberNameEn"])
    except (AttributeError, LookupError, TypeError, ValueError):
        return None
    return ".".join(member_ids) if entry.matches_labels(member_names) else None


def _matching_members(dimension: Any, entry: CatalogueEntry) -> list[Any]:
    """Returns the dimension's members that are named like one of the series'. Discontinued ones are a last resort."""
    matching = []
    for member in dimension["member"]:
        if any(wanted.is_among([member["memberNameEn"]]) for wanted in entry.members):
            matching.append(member)
    current = [member for member in matching if member.get("terminated") not in (1, "1")]
    return current or matching


def _holds_series(
    content: dict[str, Any], entry: CatalogueEntry, objects: list[Any], requested_subject: str | None
) -> bool:
    """Returns whether `content`, which is one of the reply's `objects`, holds the data points of this series."""
    if entry.vector:
        return str(content.get("vectorId")) == str(entry.vector)
    if not _is_from_table(content, entry.table):
        return False

    coordinate = entry.coordinate
    if not coordinate:
        metadata = [other for other in objects if "dimension" in other and _is_from_table(other, entry.table)]
        if metadata:
            coordinate = find_coordinate(metadata[0], entry)
    if coordinate:
        return pad_coordinate(str(content.get("coordinate"))) == pad_coordinate(coordinate)

    # Nothing in the reply says what its ids stand for. Only a fetch knows, because it has just looked them up.
    return requested_subject == entry.series.id and len(objects) == 1


def _is_from_table(content: dict[str, Any], table: int) -> bool:
    return str(content.get("productId")) == str(table)


def _read_data_points(entry: CatalogueEntry, points: Any) -> list[Observation]:
    """Returns an observation for each data point that has a value."""
    series_id = entry.series.id
    observations = []
    try:
        for point in points:
            period = parse_date(str(point["refPer"]))
            cell = as_cell(point["value"])
            scale = abs(int(point["scalarFactorCode"]))
            if scale > _LARGEST_SCALE:
                raise ValueError(f"its scalarFactorCode is over {_LARGEST_SCALE}")
            observation = entry.read_observation(period, cell, scale, f"{series_id}, refPer {point['refPer']}")
            if observation is not None:
                observations.append(observation)
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise InvalidDocumentError(
            f"a data point of {series_id} is malformed ({error}). Download the reply again."
        ) from None
    return observations


def _no_series_error(catalogue: Catalogue, objects: list[Any]) -> InvalidDocumentError:
    """Returns an error that says what the reply holds in place of a series in use."""
    descriptions = []
    for content in objects:
        table = table_number(content.get("productId"))
        if "cubeTitleEn" in content:
            descriptions.append(f"the description of table {table}, {content['cubeTitleEn']}")
            continue
        for entry in catalogue.values():
            if _is_from_table(content, entry.table) and not entry.vector and not entry.coordinate:
                return InvalidDocumentError(
                    f"this reply from table {table} names its series by ids alone, which may stand for any place. "
                    f"Download the table as CSV at {table_page(entry.table)} and import that."
                )
        if "productId" in content:
            descriptions.append(f"{describe_table(table)}, v{content.get('vectorId')}")
        else:
            descriptions.append("a list of codes")
    return missing_series_error(catalogue, "; ".join(descriptions))
