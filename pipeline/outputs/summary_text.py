"""Puts a month's summary into words. The terminal, Markdown and the report each lay out the same parts."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from pipeline.model.lender_limits import LENDER_VSI
from pipeline.model.periods import month_label, month_name
from pipeline.outputs import phrases
from pipeline.outputs.formatting import (
    dollars,
    join_words,
    number,
    percent,
    rough_dollars,
    rounded,
    signed_dollars,
    signed_percent,
    whole_parts,
)
from pipeline.outputs.summary import PERIODS
from pipeline.storage.warehouse import Record

Table = list[list[str]]
"""Rows of cells, the first of which is the header. A table with no rows is not shown."""

_PERIOD_WORDS = {"last_month": "a month", "last_year": "a year"}
_COUNT_LABELS = {"sales": "Sales", "new_listings": "New listings", "active_listings": "Homes for sale"}
_USE_WORDS = {
    "price": "prices",
    "link": "prices",
    "areas": "prices",
    "rate": "mortgage rates",
    "contract rate": "mortgage rates",
    "stress test floor": "mortgage rates",
    "tax": "property tax",
}
# A ratio that is within this many points of one of the board's thresholds is said to be near it.
_NEAR_THRESHOLD_POINTS = 2


@dataclass(frozen=True)
class SummaryText:
    """The parts of a summary, in order. Any but the title may be empty."""

    title: str
    lead: str
    figures: Table
    causes: Table
    market: str
    movers: list[str]
    notes: str
    sources: list[str]


def describe(summary: Record) -> SummaryText:
    return SummaryText(
        title=_title(summary),
        lead=_join(_main_cause(summary), _price_sentence(summary), _revision_sentence(summary)),
        figures=_figures(summary),
        causes=_causes(summary),
        market=_market(summary) if summary["activity"] else "",
        movers=_movers(summary) if summary["areas"] else [],
        notes=_notes(summary),
        sources=_sources(summary),
    )


def _join(*sentences: str) -> str:
    return " ".join(sentence for sentence in sentences if sentence)


def _title(summary: Record) -> str:
    home = f"a typical {summary['board_name']} home"
    month = month_label(summary["month"])
    before = summary["last_month"]
    if summary["qualifying_income"] is None:
        return f"{_capitalize(home)} cost {dollars(summary['benchmark_price'])} in {month}"
    if not before or before["income_change"] is None:
        return f"Buying {home} took an income of {rough_dollars(summary['qualifying_income'])} in {month}"
    change = 100 * int(rounded(before["income_change"] / 100))
    if change == 0:
        return f"Buying {home} took about the same income in {month} as in {month_name(before['month'])}"
    amount = f"{dollars(abs(change))} {'more' if change > 0 else 'less'}"
    return f"Buying {home} took {amount} income in {month} than in {month_name(before['month'])}"


def _main_cause(summary: Record) -> str:
    before = summary["last_month"]
    if not before or not before["causes"] or abs(before["income_change"]) < 50:
        return ""
    shares = {cause: part / before["income_change"] for cause, part in before["causes"].items()}
    cause = max(shares, key=lambda cause: shares[cause])
    old_rate = before["contract_rate_pct"]
    new_rate = summary["contract_rate_pct"]
    words = {
        "price": "the price",
        "revision": "the board's revision of its earlier prices, which is not a move in the market",
        "rate": f"the mortgage rate that borrowers paid, which {'rose' if new_rate > old_rate else 'fell'} "
        f"from {percent(old_rate, 2)} to {percent(new_rate, 2)}",
        "tax": "property tax",
        "rules": "a change in the lending rules",
    }
    if cause == "rate" and new_rate == old_rate:
        words["rate"] = "the posted bank rate, which set the stress test"
    return f"{'Most' if 0.5 < shares[cause] <= 1 else 'The main cause'} of that is {words[cause]}."


def _price_sentence(summary: Record) -> str:
    printed = summary["printed_changes_pct"]
    moves = []
    for period, words in (("1m", "in the month"), ("1y", "over the year")):
        if printed[period] == 0:
            moves.append(f"did not change {words}")
        elif printed[period] is not None:
            moves.append(f"{'rose' if printed[period] > 0 else 'fell'} {percent(abs(printed[period]), 1)} {words}")
    sentence = f"The board says that the price {join_words(moves)}." if moves else ""
    before = summary["last_month"]
    if printed["1m"] is None and before and before["is_comparable"]:
        change_pct = 100 * (summary["benchmark_price"] / before["benchmark_price"] - 1)
        return _join(f"The published price changed by {signed_percent(change_pct)} in the month.", sentence)
    return sentence


def _revision_sentence(summary: Record) -> str:
    """Warns against working out a change from two published prices, if the board's printed one differs."""
    for period in PERIODS:
        before = summary[period]
        if before and not before["is_comparable"]:
            return f"The board has restated its prices since {month_label(before['month'])}, so do not compare the two."
        if before and before["printed_change_pct"] is not None:
            published_pct = 100 * (summary["benchmark_price"] / before["benchmark_price"] - 1)
            if rounded(published_pct, 1) != rounded(before["printed_change_pct"], 1):
                return "The board has revised the earlier prices below, so quote its changes and not those prices."
    return ""


def _figures(summary: Record) -> Table:
    def line(label: str, figures: Record, name: str, format_value: Callable[[float], str]) -> list[str]:
        values = [(column or {}).get(name) for column in (figures, *(figures[period] for period in PERIODS))]
        return [label, *("" if value is None else format_value(value) for value in values)]

    printed = summary["printed_changes_pct"]
    changes = ["" if printed[period] is None else signed_percent(printed[period]) for period in ("1m", "1y")]
    rows = [
        line("Typical price", summary, "benchmark_price", dollars),
        ["Board's printed change since", "", *changes],
        line("Income needed", summary, "qualifying_income", dollars),
        line("Median household income", summary, "median_income", rough_dollars),
        line("Rate borrowers paid", summary, "contract_rate_pct", lambda rate: percent(rate, 2)),
        line("VSI", summary, "vsi", number),
    ]
    activity = summary["activity"]
    if activity and activity["month"] == summary["month"]:
        rows += [line(label, activity, name, number) for name, label in _COUNT_LABELS.items()]
    header = ["", month_label(summary["month"]), "A month ago", "A year ago"]
    return _without_empty_parts([header, *rows])


def _without_empty_parts(table: Table) -> Table:
    header, *rows = table
    rows = [row for row in rows if any(row[1:])]
    columns = [position for position in range(len(header)) if any(row[position] for row in rows)]
    return [[row[position] for position in columns] for row in (header, *rows)] if rows else []


def _causes(summary: Record) -> Table:
    columns = [["Why the income needed changed", *map(_capitalize, phrases.INCOME_CAUSES.values()), "Whole change"]]
    for period, words in _PERIOD_WORDS.items():
        before = summary[period]
        if before and before["causes"]:
            # This equals the difference between the two incomes as they are shown.
            change = int(rounded(summary["qualifying_income"]) - rounded(before["qualifying_income"]))
            parts = whole_parts(before["causes"], change)
            columns.append([f"In {words}", *map(signed_dollars, [*parts.values(), change])])
    return _without_empty_parts([list(row) for row in zip(*columns, strict=True)])


def _capitalize(text: str) -> str:
    return text[0].upper() + text[1:]


def _market(summary: Record) -> str:
    activity = summary["activity"]
    counts = []
    for name, noun in (("sales", "sales"), ("active_listings", "homes for sale")):
        year_ago = (activity["last_year"] or {}).get(name)
        if activity[name] is not None:
            change = f" ({signed_percent(100 * (activity[name] / year_ago - 1))} in a year)" if year_ago else ""
            counts.append(f"{number(activity[name])} {noun}{change}")
    when = "There"
    if activity["month"] != summary["month"]:
        when = f"The latest sales are for {month_label(activity['month'])}, when there"
    return _join(f"{when} were {join_words(counts)}." if counts else "", _balance(activity))


def _balance(activity: Record) -> str:
    """Says who has the upper hand, but only by a rule that the board gives for its own market."""
    ratio = activity["sales_to_active_pct"]
    if ratio is None or not activity["balanced_ratio_pct"]:
        if activity["months_of_supply"] is None or activity["balanced_ratio_pct"]:
            return ""
        supply = number(activity["months_of_supply"], 1)
        return f"That is {supply} months of supply, by our own figure: homes for sale over the month's sales."
    low, high = activity["balanced_ratio_pct"]
    verdict = "neither buyers nor sellers have the upper hand"
    if ratio < low:
        verdict = "buyers have the upper hand"
    elif ratio > high:
        verdict = "sellers have the upper hand"
    elif min(ratio - low, high - ratio) < _NEAR_THRESHOLD_POINTS:
        verdict += f", but the market is close to favouring {'buyers' if ratio - low < high - ratio else 'sellers'}"
    return (
        f"By the board's own ratio, sales were {percent(ratio, 1)} of the homes for sale. It says that prices tend to "
        f"fall when that stays under {percent(low)}, and to rise when it stays over {percent(high)}. "
        f"On that scale, {verdict}."
    )


def _movers(summary: Record) -> list[str]:
    areas = summary["areas"]
    until = "" if areas["month"] == summary["month"] else f" to {month_label(areas['month'])}"
    sentences = []
    for period, words in reversed(_PERIOD_WORDS.items()):
        moves = [f"{_home_name(move)} {signed_percent(move['change_pct'])}" for move in areas[period]]
        half = (len(moves) + 1) // 2
        if len(moves) > 1:
            highest = ", ".join(moves[:half])
            lowest = ", ".join(reversed(moves[half:]))
            sentences.append(f"Highest price changes in {words}{until}: {highest}. Lowest: {lowest}.")
    return sentences


def _home_name(move: Record) -> str:
    name: str = move["area_name"]
    return name if move["property_type"] == "composite" else f"{name} ({move['property_type']})"


def _notes(summary: Record) -> str:
    activity = summary["activity"] or {}
    has_ratio = activity.get("sales_to_active_pct") is not None
    return _join(
        f"The board is {summary['organization']}. A typical home is its benchmark for all home types, at the price "
        "that it first published.",
        "The income needed is the yearly household income, before tax, that a lender asks for with 20% down and 25 "
        "years to repay. That figure and the VSI are ours, and not the board's.",
        "The VSI (Vancouver Special Index) is the median household's income as a percentage of the cost of owning, at "
        f"the posted bank rate of {percent(summary['mortgage_rate_pct'], 2)}. Higher is more affordable, and a lender "
        f"needs roughly {LENDER_VSI}.",
        "The board's ratio is as printed, and differs a little from that of its totals." if has_ratio else "",
        f"For {month_label(summary['month'])}: {'; '.join(summary['notes'])}." if summary["notes"] else "",
    )


def _sources(summary: Record) -> list[str]:
    """Returns a line for each publisher, with what it gave and when."""
    uses: dict[str, list[str]] = defaultdict(list)
    days: dict[str, dict[str, set[date]]] = defaultdict(lambda: defaultdict(set))
    for source in summary["sources"]:
        uses[source["org"]] += source["used_for"]
        how = "from figures compiled on" if source["origin"] == "starter" else "retrieved"
        days[source["org"]][how].add(source["retrieved_at"].date())
    lines = []
    for publisher, used_for in uses.items():
        when = [f"{how} {join_words([str(day) for day in sorted(found)])}" for how, found in days[publisher].items()]
        words = [_USE_WORDS.get(use, use) for use in used_for]
        lines.append(f"{publisher} ({', '.join(dict.fromkeys(words))}), {'; '.join(when)}")
    return lines
