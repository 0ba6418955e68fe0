"""Decides which reasons to treat a VSI row with care apply to it. Each output has its own words for them."""

from pipeline.storage.warehouse import Record, sql_literal

# A caveat applies if any of its columns has the given value.
_CONDITIONS: dict[str, dict[str, str | bool]] = {
    "provisional": {"provisional": True},
    "income_projected": {"income_status": "projected"},
    "income_assumed": {"income_status": "assumed"},
    "rate_assumed": {"rate_status": "assumed"},
    "rate_carried": {"rate_status": "carried", "contract_rate_status": "carried"},
    "lender_rate_carried": {"contract_rate_status": "carried"},
    "posted_rate_carried": {"rate_status": "carried"},
    "rate_estimated": {"contract_rate_status": "estimated"},
    "tax_assumed": {"tax_status": "assumed"},
    "tax_carried": {"tax_status": "carried"},
    "share_extrapolated": {"households_extrapolated": True},
    "withdrawn": {"withdrawn": True},
    "crea_price": {"price_source": "crea"},
}


def caveats(row: Record) -> set[str]:
    """Returns the names of the caveats that apply to a row of the `vsi` view."""
    found = {name for name, values in _CONDITIONS.items() if any(row[column] == values[column] for column in values)}
    if not uses_posted_rate(row):
        found.discard("posted_rate_carried")
    # A scenario that assumes the income is hypothetical anyway, so its assumed tax rate is no surprise.
    if "tax_assumed" in found and "income_assumed" not in found:
        found.add("tax_unknown")
    return found


def sql_condition(caveat: str) -> str:
    """Returns an SQL condition for a caveat, for deciding it on many rows at once."""
    return " OR ".join(f"{column} = {sql_literal(str(value))}" for column, value in _CONDITIONS[caveat].items())


def uses_posted_rate(row: Record) -> bool:
    """Returns whether the row's VSI has a rate of its own, apart from the lender's. That is always the posted rate."""
    vsi_rate = (row["mortgage_rate_pct"], row["rate_status"], row["rate_date"])
    lenders_rate = (row["contract_rate_pct"], row["contract_rate_status"], row["contract_rate_date"])
    return vsi_rate != lenders_rate
