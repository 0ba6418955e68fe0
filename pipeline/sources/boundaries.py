"""The FSAs' outlines for the report's map, as GeoJSON from Statistics Canada's map service."""

import json
from datetime import date
from typing import Any

from pipeline.documents.document import Document
from pipeline.documents.text import shorten
from pipeline.fetching.host_policy import HostPolicy
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import Boundary
from pipeline.model.names import parse_fsa
from pipeline.sources import statcan
from pipeline.sources.base import DownloadSpec, Paging, ParsedDocument, Request, Source, fixed_urls

_SERVICE_URL = "https://geo.statcan.gc.ca/geo_wa/rest/services/2021/Cartographic_boundary_files/MapServer/14"
# This asks for simplified outlines in British Columbia (province 59), in longitude and latitude (system 4326).
_QUERY_URL = f"{_SERVICE_URL}/query?where=PRUID='59'&outFields=CFSAUID&outSR=4326&maxAllowableOffset=0.0003&f=geojson"
# The service fails when it is asked for many outlines at once.
_PAGE_SIZE = 25
# Four decimals of a degree are about ten metres.
_COORDINATE_DECIMALS = 4

Ring = list[list[float]]
"""A closed line around an area, as a list of [longitude, latitude] points."""


def _download_specs(today: date) -> list[DownloadSpec]:
    spec = DownloadSpec(
        source="boundaries",
        subject=Boundary.table,
        label="FSA boundaries",
        url_finders=[fixed_urls(_page_url(offset=0))],
        immutable=True,
        paging=Paging(_next_page_request, _is_empty_page),
    )
    return [spec]


def _page_url(offset: int) -> str:
    return f"{_QUERY_URL}&orderByFields=CFSAUID&resultRecordCount={_PAGE_SIZE}&resultOffset={offset}"


def _next_page_request(request: Request, page: Document) -> Request | None:
    feature_count = len(page.json["features"])
    if not _has_more_features(page.json) and feature_count != _PAGE_SIZE:
        return None
    offset = int(request.url.rpartition("=")[2])  # `resultOffset` is the URL's last parameter.
    return Request(_page_url(offset + feature_count))


def _is_empty_page(page: Document) -> bool:
    without_whitespace = b"".join(page.head.split())
    return b'"features":[]' in without_whitespace


def _has_more_features(collection: dict[str, Any]) -> bool:
    """Returns whether the service says that it left features out. The flag may be in either of two places."""
    flag_holders = (collection, collection.get("properties"))
    return any(isinstance(holder, dict) and holder.get("exceededTransferLimit") for holder in flag_holders)


def _read(document: Document) -> ParsedDocument | None:
    """Returns the outline of each FSA in a GeoJSON feature collection, or None for any other document."""
    collection = document.json
    if not isinstance(collection, dict):
        return None
    if collection.keys() == {"error"}:
        raise InvalidDocumentError(
            f"this is a service's error reply: {shorten(str(collection['error']), 200)!r}. Download it again."
        )
    if collection.get("type") != "FeatureCollection":
        return None

    try:
        boundaries, warnings = _read_features(collection["features"])
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InvalidDocumentError(
            f"the GeoJSON does not hold polygons in Canada, in longitude and latitude. Download {_QUERY_URL}."
        ) from None
    if not boundaries:
        raise InvalidDocumentError(f"the GeoJSON has no feature with a CFSAUID and an outline. Download {_QUERY_URL}.")

    # Our own pages are expected to be partial. A larger file is one that a user asked for in a single request.
    if _has_more_features(collection) and len(boundaries) > _PAGE_SIZE:
        warnings.append("The map service cut the list of boundaries short. Ask it for the rest with resultOffset.")
    return ParsedDocument("boundaries", SOURCE.title, boundaries, warnings)


def _read_features(features: list[Any]) -> tuple[list[Boundary], list[str]]:
    """Returns one boundary for each FSA, and the warnings. An FSA with several features gets the rings of them all."""
    rings_by_fsa: dict[str, list[Ring]] = {}
    place_by_fsa: dict[str, str] = {}
    warnings = []
    for number, feature in enumerate(features, 1):
        properties = {key.upper(): value for key, value in feature["properties"].items()}
        fsa = parse_fsa(str(properties.get("CFSAUID") or properties.get("FSA")))
        if not fsa or not feature["geometry"]:
            continue
        all_rings = _outer_rings(feature["geometry"])
        # Simplifying an outline can reduce a small island to a line or a point.
        rings = [_rounded(ring) for ring in all_rings if _encloses_an_area(ring)]
        if len(rings) < len(all_rings):
            warnings.append(f"{fsa} (feature {number}): a ring with fewer than three distinct points was left out.")
        if rings:
            rings_by_fsa.setdefault(fsa, []).extend(rings)
            place_by_fsa.setdefault(fsa, f"feature {number}")
    boundaries = [
        Boundary(fsa=fsa, rings=json.dumps(rings, separators=(",", ":")), place=place_by_fsa[fsa])
        for fsa, rings in rings_by_fsa.items()
    ]
    return boundaries, warnings


def _outer_rings(geometry: dict[str, Any]) -> list[Ring]:
    """Returns the outer ring of each polygon, and drops its holes. Raises ValueError unless they lie in Canada."""
    if geometry["type"] == "Polygon":
        polygons = [geometry["coordinates"]]
    elif geometry["type"] == "MultiPolygon":
        polygons = geometry["coordinates"]
    else:
        raise ValueError("the geometry is not a polygon")

    rings = []
    for polygon in polygons:
        points = polygon[0] if polygon else []
        ring = [[longitude, latitude] for longitude, latitude, *_ in points]
        if not all(_is_in_canada(longitude, latitude) for longitude, latitude in ring):
            raise ValueError("the ring is not in Canada")
        rings.append(ring)
    return rings


def _encloses_an_area(ring: Ring) -> bool:
    distinct_points = {tuple(point) for point in ring}
    return len(distinct_points) >= 3


def _rounded(ring: Ring) -> Ring:
    return [[round(x, _COORDINATE_DECIMALS), round(y, _COORDINATE_DECIMALS)] for x, y in ring]


def _is_in_canada(longitude: float, latitude: float) -> bool:
    """Returns whether a point lies in Canada's bounding box."""
    return -142 < longitude < -52 and 41 < latitude < 84


SOURCE = Source(
    key="boundaries",
    org=statcan.SOURCE.org,
    title="Boundaries of census forward sortation areas",
    landing_page=_SERVICE_URL,
    licence=statcan.SOURCE.licence,
    licence_url=statcan.SOURCE.licence_url,
    read=_read,
    asset="fsa_boundaries",
    about="Downloads the outlines of British Columbia's forward sortation areas (postal areas such as V5K) from "
    "Statistics Canada, for the report's map. They are downloaded only once.",
    provides="Postal area boundaries",
    view="fsa_boundaries",
    wanted=_download_specs,
    hosts={"geo.statcan.gc.ca": HostPolicy(timeout_seconds=120, retries=3, is_flaky_api=True)},
)
