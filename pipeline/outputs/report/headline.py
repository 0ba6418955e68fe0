"""The top of the report: one sentence that answers the main question, and a card for each real estate board."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pipeline.model.markets import Market
from pipeline.model.periods import add_months, month_label
from pipeline.model.scenarios import DEFAULT_SCENARIO
from pipeline.outputs import phrases
from pipeline.outputs.caveats import caveats, uses_posted_rate
from pipeline.outputs.explanation import explain_vsi
from pipeline.outputs.formatting import percent, rough_dollars, rounded
from pipeline.outputs.report import wording
from pipeline.publish.selection import ALL, VsiSelection, vsi_rows
from pipeline.storage.warehouse import Record, Warehouse

# The headline compares the latest month with the first of these that is stored, by the number of months back.
_EARLIER_MONTHS = {36: "three years ago", 12: "a year ago"}
_ESTIMATES = {
    "withdrawn": "the board later withdrew this price",
    "income_projected": "income is projected",
    "rate_estimated": "the rate that borrowers pay is estimated",
}


@dataclass(frozen=True)
class Card:
    """A board's latest figures for all home types."""

    name: str
    row: Record
    explanation: dict[str, Any]
    """The result of `explain_vsi`: the arithmetic, the cited inputs and the recent changes."""
    estimates: str
    """A short note on the mortgage rate and the estimates that the figures are based on."""
    against_history: str
    time_to_save: str
    no_income_reason: str | None
    """Why the row has no qualifying income, if it has none."""

    @property
    def has_changes(self) -> bool:
        """Whether the month before or the year before is stored, to compare with."""
        return any(self.explanation["changes"].values())


class Headline(NamedTuple):
    """The report's title, and the sentences under it."""

    title: str
    summary: str


def board_cards(warehouse: Warehouse, market: Market) -> list[Card]:
    """Returns a card for each board that has a VSI."""
    cards = []
    for key, board in market.boards.items():
        rows = vsi_rows(warehouse, VsiSelection([key], scenario=ALL))
        if not rows:
            continue
        # The default scenario has no rows until rates and incomes are stored. Another scenario is used until then.
        default_rows = [row for row in rows if row["scenario"] == DEFAULT_SCENARIO]
        latest = max(default_rows or rows, key=lambda row: row["month"])
        explanation = explain_vsi(warehouse, market, latest)
        card = Card(
            name=board.name,
            row=latest,
            explanation=explanation,
            estimates=f"{_rate_in_use(latest)} {_short_estimates(latest)}".strip(),
            against_history=wording.against_history(latest, explanation["long_run"]),
            time_to_save="" if latest["cash_needed"] is None else wording.time_to_save(latest["months_to_save"]),
            no_income_reason=_no_income_reason(latest),
        )
        cards.append(card)
    return cards


def _no_income_reason(row: Record) -> str | None:
    if not row["purchase_allowed"]:
        return f"No lender could grant this mortgage, because {phrases.BARRED[row['barred_by']]}."
    if row["qualifying_income"] is None:
        return "The income that a lender asks for is unknown, because a mortgage rate for the month is missing."
    return None


def summarize(warehouse: Warehouse, card: Card) -> Headline:
    """Returns the report's opening sentences, which are about one board."""
    sentences = [_verdict(card.row), _change_over_years(warehouse, card.row)]
    return Headline(
        title=_title(card),
        summary=" ".join(sentence for sentence in sentences if sentence),
    )


def _title(card: Card) -> str:
    row = card.row
    home = f"a typical {card.name} home"
    household = wording.household(row)
    if row["qualifying_income"] is None:
        return f"{household} would spend {percent(row['cost_share_pct'])} of its income to own {home}"
    if phrases.does_qualify(row):
        return f"{household} earns enough to buy {home}"
    share = percent(phrases.share_of_income_needed(row))
    return f"{household} earns {share} of the income needed to buy {home}"


def _verdict(row: Record) -> str | None:
    if row["qualifying_income"] is None:
        return None
    if phrases.does_qualify(row) and row["cash_needed"] is None:
        return "It could get the mortgage, if it had the down payment and the closing costs."
    if phrases.does_qualify(row):
        return f"It could get the mortgage, if it had {rough_dollars(row['cash_needed'])} in cash."
    return "That is too little to get the mortgage."


def _change_over_years(warehouse: Warehouse, row: Record) -> str | None:
    """Compares the cost of owning with that of an earlier year, at linked prices. Returns None if none is stored."""
    for months_back, when in _EARLIER_MONTHS.items():
        month = add_months(row["month"], -months_back)
        found = warehouse.records(
            """SELECT linked_vsi, cost_share_pct FROM derived.vsi
            WHERE scenario = ? AND area = ? AND property_type = 'composite' AND month = ? AND linked_vsi > 0""",
            [row["scenario"], row["area"], month],
        )
        if not found:
            continue
        (earlier,) = found
        share = rounded(row["cost_share_pct"])
        earlier_share = rounded(100 * 100 / earlier["linked_vsi"])
        now = f"owning would take {share}% of its income"
        homes = "But homes are" if _is_a_contrast(row, is_better=share < earlier_share) else "Homes are"
        then = f"{earlier_share}% in {month_label(month)}"
        if earlier_share != rounded(earlier["cost_share_pct"]):
            then += ", at a price adjusted for the board’s revisions"
        if share < earlier_share:
            return f"{homes} more affordable than {when}: {now}, down from {then}."
        if share > earlier_share:
            return f"{homes} less affordable than {when}: {now}, up from {then}."
        return f"Homes are as affordable as {when}: {now}."
    return None


def _is_a_contrast(row: Record, is_better: bool) -> bool:
    """Returns whether the change is good news after a bad verdict, or bad news after a good one."""
    return row["qualifying_income"] is not None and phrases.does_qualify(row) != is_better


def _rate_in_use(row: Record) -> str:
    """Names the mortgage rate behind the cost of owning and the VSI."""
    if row["rate_status"] == "assumed":
        name = "an assumed mortgage rate"
    elif row["scenario"] == DEFAULT_SCENARIO:
        name = "the posted bank rate"
    else:
        name = "this scenario’s mortgage rate"
    return f"The cost of owning uses {name}, {percent(row['mortgage_rate_pct'], 2)}."


def _short_estimates(row: Record) -> str:
    """Returns a sentence such as "Income is projected." It may be empty."""
    clauses = []
    if row["scenario"] != DEFAULT_SCENARIO:
        clauses.append(f"this is the scenario “{wording.scenario_label(row['scenario'])}”")
    clauses += phrases.words_for(row, _ESTIMATES)
    # Only the lender's rate is named if both are carried. The last section of the report lists them all.
    is_another_rate = "lender_rate_carried" in caveats(row) and uses_posted_rate(row)
    purpose = " for the income needed" if is_another_rate else ""
    clauses += [f"we are {phrase}{purpose}" for phrase in phrases.carried_rates(row)[:1]]

    text = ", and ".join(clauses).replace("'", "’")
    return f"{text[0].upper()}{text[1:]}." if text else ""
