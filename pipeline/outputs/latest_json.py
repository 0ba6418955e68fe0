"""Builds the content of latest.json, which describes one row of the VSI.

The file has the format that the VSI's author publishes, so that a program that reads the author's file can read this
one instead. That is why its keys mix naming styles.
"""

from typing import Any

from pipeline.catalog import Catalog
from pipeline.model.periods import month_label
from pipeline.model.scenarios import Scenario
from pipeline.outputs import credits, phrases
from pipeline.outputs.formatting import rounded
from pipeline.outputs.provenance import by_document, inputs_of
from pipeline.storage.warehouse import Record, Warehouse

_BAND_RANGES = {
    "comfortable": "VSI ≥ 110",
    "borderline": "VSI 100-109",
    "stressed": "VSI 80-99",
    "severe": "VSI < 80",
}
_BAND_MEANINGS = {
    "comfortable": "income is at least a tenth more than the cost",
    "borderline": "the cost takes nearly all of income",
    "stressed": "income pays for four fifths of the cost or more, but not all",
    "severe": "income pays for under four fifths of the cost",
}
# A role is what an input was used for. These are the inputs of the VSI and of the income needed to qualify.
_CITED_ROLES = {
    "price", "link", "rate", "contract_rate", "stress_test_floor", "tax", "assumption",
    "income", "income_base", "local_income",
}  # fmt: skip


def build_latest_json(warehouse: Warehouse, catalog: Catalog, row: Record, scenario: Scenario) -> dict[str, Any]:
    """Returns the row's figures, with the scenario's assumptions and the documents that the figures are based on."""
    return {
        "formula": "VSI = 100 * median household income / annual carrying cost",
        "annual_carrying_cost": "twelve mortgage payments, plus a year's property tax, strata fees and home insurance",
        "assumptions": _assumptions(row, scenario),
        "citations": _citations(warehouse, row),
        "data_source_disclosure": credits.all_credits(catalog, [catalog.markets.of(row["board"])]),
        "interpretation": {_BAND_RANGES[band]: f"{band}: {meaning}" for band, meaning in _BAND_MEANINGS.items()},
        "license": "CC BY 4.0",
        "latest": _figures(warehouse, row, catalog.markets.boards[row["board"]].organization),
    }


def _assumptions(row: Record, scenario: Scenario) -> dict[str, Any]:
    return {
        "down_payment_pct": scenario.down_payment_pct / 100,  # Despite its name, the format holds a fraction here.
        "amortization_years": scenario.years,
        "mortgage_rate_pct": row["mortgage_rate_pct"],
        "mortgage_compounding": "twice a year",
        "property_tax_rate": round(row["tax_pct"] / 100, 12),  # Rounding removes the floating-point noise.
        "strata_rate_assumed": scenario.strata_pct / 100,
        "insurance_annual": _whole_number(row["insurance"]),
        "median_household_income": _whole_number(row["median_income"]),
        "scenario": row["scenario"],
        "status": {
            "rate": row["rate_status"],
            "income": row["income_status"],
            "tax": row["tax_status"],
            "contract_rate": row["contract_rate_status"],
        },
    }


def _citations(warehouse: Warehouse, row: Record) -> list[dict[str, str]]:
    """Cites the documents behind the figures in this file. The row's other figures, such as rent, are not in it."""
    inputs = [item for item in inputs_of(warehouse, "vsi", [row["row_id"]]) if item["role"] in _CITED_ROLES]
    return [
        {
            "url": document["url"] or "",
            "org": document["org"],
            "title": document["title"],
            "retrieved_iso": f"{document['retrieved_at']:%Y-%m-%d}",
            "method": f"Gives the {' and '.join(roles)}. Origin: {document['origin']}.",
            "sha256": document["sha256"],
        }
        for document, roles in by_document(inputs)
    ]


def _figures(warehouse: Warehouse, row: Record, organization: str) -> dict[str, Any]:
    long_runs = phrases.long_runs(warehouse, [row])[row["row_id"]]
    month = month_label(row["month"])
    return {
        "board": row["board"],
        "boardLabel": organization,
        "monthSlug": month.lower().replace(" ", "-"),
        "monthLabel": month,
        "monthStart": row["month"].isoformat(),
        "hpiBenchmarkPrice": _whole_number(row["benchmark_price"]),
        "downPayment": _whole_number(row["down_payment"]),
        "loanAmount": _whole_number(row["loan"]),
        "monthlyPI": _whole_number(row["monthly_payment"]),
        "annualCarryingCost": _whole_number(row["annual_carrying_cost"]),
        "annualIncomeRequired": _whole_number(row["annual_carrying_cost"]),  # At this income, the VSI would be 100.
        "medianIncome": _whole_number(row["median_income"]),
        "vsi": _whole_number(row["vsi"]),
        # The format calls this a trend, but it describes the band.
        "vsiTrend": f"{row['band']} ({_BAND_MEANINGS[row['band']]}); qualifies: {phrases.qualifies(row)}",
        "costSharePct": float(rounded(row["cost_share_pct"], 1)),
        "qualifyingIncome": _whole_number(row["qualifying_income"]),
        "provisional": row["provisional"],
        "householdQualifies": phrases.qualifies(row),
        "qualifyingIndex": _whole_number(phrases.share_of_income_needed(row)),
        "incomeShortfall": _whole_number(phrases.shortfall(row)),
        "affordablePrice": _whole_number(row["affordable_price"]),
        "longRun": phrases.compare_with_history(long_runs),
        "longRunData": phrases.history_data(long_runs["vsi"]) if "vsi" in long_runs else None,
        "cautions": phrases.cautions(row),
    }


def _whole_number(value: float | None) -> int | None:
    return None if value is None else int(rounded(value))
