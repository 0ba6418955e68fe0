"""The Lower Mainland's postal areas: which are ranked, whose prices suit each, and what each is called."""

from pipeline.markets.lower_mainland import FRASER_VALLEY, GREATER_VANCOUVER, LOWER_MAINLAND

RANKED_FSAS = (
    "V1M", "V2P", "V2R", "V2S", "V2T", "V2V", "V2W", "V2X", "V2Y", "V2Z", "V3", "V4A", "V4B", "V4C", "V4E", "V4G",
    "V4K", "V4L", "V4M", "V4N", "V4P", "V4R", "V4S", "V4W", "V4X", "V4Z", "V5", "V6", "V7",
)  # fmt: skip
"""The default of the `census_fsas` setting."""
MAP_LABELS = (
    "Vancouver", "Surrey", "Abbotsford", "Chilliwack", "Richmond", "Langley", "Maple Ridge", "North Vancouver",
)  # fmt: skip
"""The municipalities that are named on a map, most important first."""
PRICE_AREAS = (LOWER_MAINLAND, GREATER_VANCOUVER.key, FRASER_VALLEY.key)
"""The board-wide areas whose prices can bring home values up to date, best first."""

_FSA_PREFIXES = {
    FRASER_VALLEY.key: (
        "V3R", "V3S", "V3T", "V3V", "V3W", "V3X", "V3Z", "V4A", "V4B", "V4N", "V4P",  # Surrey and White Rock
        "V4C", "V4E",  # North Delta
        "V1M", "V2Y", "V2Z", "V3A", "V4W",  # Langley
        "V2S", "V2T", "V3G", "V4X", "V2V", "V4S",  # Abbotsford and Mission
    ),
    GREATER_VANCOUVER.key: (
        "V5", "V6", "V7",  # Vancouver, Burnaby, Richmond and the North Shore
        "V3B", "V3C", "V3E", "V3H", "V3J", "V3K", "V3L", "V3M", "V3N",  # The Tri-Cities, New Westminster, east Burnaby
        "V2W", "V2X", "V3Y", "V4R",  # Maple Ridge and Pitt Meadows
        "V4G", "V4K", "V4L", "V4M",  # The rest of Delta
        "V8B", "V8E",  # Squamish and Whistler
    ),
}  # fmt: skip
# Chilliwack has a board of its own, whose prices are not stored. The Fraser Valley is next to it.
_CHILLIWACK_FSAS = ("V2P", "V2R", "V4Z")
# A postal area does not follow municipal borders exactly, so its name only tells a reader roughly where it is.
_POSTAL_AREAS = {
    "Abbotsford": "V2S V2T V3G V4X",
    "Burnaby": "V3N V5A V5B V5C V5E V5G V5H V5J",
    "Chilliwack": "V2P V2R V4Z",
    "Coquitlam": "V3E V3J V3K",
    "Delta": "V4C V4E V4G V4K V4L V4M",
    "Langley": "V1M V2Y V2Z V3A V4W",
    "Maple Ridge": "V2W V2X V4R",
    "Mission": "V2V V4S",
    "New Westminster": "V3L V3M",
    "North Vancouver": "V7G V7H V7J V7K V7L V7M V7N V7P V7R",
    "Pitt Meadows": "V3Y",
    "Port Coquitlam": "V3B V3C",
    "Port Moody": "V3H",
    "Richmond": "V6V V6W V6X V6Y V7A V7B V7C V7E",
    "Squamish": "V8B",
    "Surrey": "V3R V3S V3T V3V V3W V3X V3Z V4A V4N V4P",
    "Vancouver": (
        "V5K V5L V5M V5N V5P V5R V5S V5T V5V V5W V5X V5Y V5Z "
        "V6A V6B V6C V6E V6G V6H V6J V6K V6L V6M V6N V6P V6R V6S V6T V6Z V7X V7Y"
    ),
    "West Vancouver": "V7S V7T V7V V7W",
    "Whistler": "V8E",
    "White Rock": "V4B",
}


def municipality_of(fsa: str) -> str | None:
    """Returns the municipality of a postal area such as V3T, or None if it is not known."""
    for municipality, postal_areas in _POSTAL_AREAS.items():
        if fsa in postal_areas.split():
            return municipality
    return None


def board_of(fsa: str) -> str | None:
    for board, prefixes in _FSA_PREFIXES.items():
        if fsa.startswith(prefixes):
            return board
    return None


def price_areas(fsa: str) -> tuple[str, ...]:
    """Returns `PRICE_AREAS`, after the one that suits this postal area best."""
    preferred = FRASER_VALLEY.key if fsa in _CHILLIWACK_FSAS else board_of(fsa) or LOWER_MAINLAND
    return (preferred, *PRICE_AREAS)
