"""The property types, and the ways in which people spell them."""

from typing import Literal, get_args

from pipeline.model.names import normalize_name

PropertyType = Literal["composite", "detached", "semi-detached", "townhouse", "apartment"]
"""The composite is all the other types combined."""
PROPERTY_TYPES: tuple[PropertyType, ...] = get_args(PropertyType)
USUAL_TYPES: tuple[PropertyType, ...] = ("composite", "detached", "townhouse", "apartment")
"""The types that CREA's workbook has, as does a board unless its market's file says otherwise."""
TYPES_WITHOUT_FEE = ("detached", "semi-detached")
"""These have no strata or condo fee."""

# Spellings are written as `normalize_name` returns them.
_SPELLINGS = {
    "composite": ("composite", "residential", "residentialcomposite", "residentialcombined", "combined", "all"),
    "detached": ("detached", "singlefamily", "singlefamilydetached", "house"),
    "semi-detached": ("semidetached", "semi", "singlefamilyattached"),
    "townhouse": ("townhouse", "townhome", "row", "rowhouse", "attached"),
    "apartment": ("apartment", "condo", "condominium", "apt", "apartmentcondo"),
}


def parse_property_type(text: str) -> str | None:
    """Returns the property type that the text names, such as `Condos`, or None if it names no type."""
    name = normalize_name(text).removesuffix("s")
    for property_type, spellings in _SPELLINGS.items():
        if name in spellings:
            return property_type
    return None
