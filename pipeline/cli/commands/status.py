"""The `vsi status` command."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Annotated

import typer

from pipeline.catalog import Catalog
from pipeline.cli import options
from pipeline.cli.layout import keep_together
from pipeline.cli.options import TableOrJson
from pipeline.cli.terminal import Style, Styled, print_json, print_lines, print_table
from pipeline.model.periods import MONTH_NAMES, format_month_ranges
from pipeline.outputs.formatting import count_of
from pipeline.settings import load_settings
from pipeline.storage.attempts import Attempt, Attempts, load_attempts
from pipeline.storage.data_directory import DataDirectory
from pipeline.storage.warehouse import Record

# A month's state says where its prices came from, or why it has none. Each has a symbol and a meaning.
_LEGEND = {
    "report": ("#", "the monthly report"),
    "release_sentence": ("t", "the report's text only"),
    "user": ("u", "your own table"),
    "starter": ("b", "bundled with the package"),
    "crea": ("c", "CREA's workbook"),
    "not_yet_published": ("?", "not yet published"),
    "never_published": ("-", "never published"),
    "missing": (".", "missing"),
    "failed": ("X", "download failed"),
    "acknowledged": ("a", "acknowledged"),
}
# Freshness is None for a source that is not fetched, or that has no publication calendar.
_FRESHNESS_LABELS = {True: Styled("fresh", Style.good), False: Styled("OVERDUE", Style.bad), None: ""}
_MAX_ROWS_PER_CHECK = 10
_MAX_DOCUMENTS_NAMED = 4


def status(
    output_format: options.TableOrJsonOption = TableOrJson.table,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
) -> None:
    """Show what is stored, and whether anything needs attention.

    It shows each source's freshness, the months that have prices, and any failed downloads or checks. It exits
    with 1 if something needs attention.
    """
    from pipeline.health.status import status as current_status

    data_dir = DataDirectory.at()
    settings = load_settings(data_dir.settings)
    health = current_status(data_dir, settings)
    if as_json or output_format == TableOrJson.json:
        print_json(health)
    else:
        _print_sources(health["sources"], settings.catalog)
        _print_coverage(health["coverage"], settings.catalog)
        _print_accepted_problems(health)
        _print_open_problems(health, load_attempts(data_dir.attempts))
        if health["needs_attention"]:
            print_lines(Styled("Attention is needed.", Style.bad))
        else:
            print_lines(Styled("All is well.", Style.good))
    raise typer.Exit(1 if health["needs_attention"] else 0)


def _print_sources(sources: Sequence[Record], catalog: Catalog) -> None:
    table: list[list[object]] = [["Source", "Provides", "Documents", "Covers", "Retrieved", "State"]]
    for source in sources:
        months = [f"{day:%Y-%m}" for day in (source["first_period"], source["last_period"]) if day]
        covers = " to ".join(dict.fromkeys(months)) if source["documents"] else "nothing stored"
        # Starter figures ship with the package, so they were never retrieved by this installation.
        retrieved = "bundled" if source["starter_only"] else source["last_retrieved"]
        contents = catalog.sources[source["source"]].provides
        freshness = _FRESHNESS_LABELS[source["fresh"]]
        table.append([source["source"], contents, source["documents"], covers, retrieved, freshness])
    print_table(table, drop_order=["Documents", "Provides"])


def _print_coverage(coverage: dict[str, dict[str, str]], catalog: Catalog) -> None:
    """Prints a calendar with a line for each year, a column for each monthly source and a symbol for each month."""
    years = set()
    states_in_use = set()
    for state_by_month in coverage.values():
        for month, state in state_by_month.items():
            years.add(month.partition("-")[0])
            states_in_use.add(state)

    month_initials = "".join(name[0] for name in MONTH_NAMES)
    board_name_by_source = {board.source or key: board.name for key, board in catalog.markets.boards.items()}
    board_names = [board_name_by_source.get(source, source) for source in coverage]
    table = [["", *board_names], ["Year"] + [month_initials] * len(coverage)]
    for year in sorted(years):
        table.append([year] + [_symbols_of_year(state_by_month, year) for state_by_month in coverage.values()])
    legend = [keep_together(" ".join(entry)) for state, entry in _LEGEND.items() if state in states_in_use]

    print_lines("", "Where each month's figures came from:")
    print_table(table)
    print_lines("   ".join(legend), "")


def _symbols_of_year(state_by_month: dict[str, str], year: str) -> str:
    """Returns one character for each month of the year. A month with no state is a space."""
    states = [state_by_month.get(f"{year}-{month:02}", "") for month in range(1, 13)]
    return "".join(_LEGEND[state][0] if state in _LEGEND else " " for state in states)


def _print_accepted_problems(health: Record) -> None:
    """Prints what does not fail the status: gaps that a publisher caused, notes, and findings that a user accepted."""
    for gap in health["known_gaps"]:
        print_lines(f"Known gap: {gap}.", hanging_indent=2)
    for note in health["notes"]:
        print_lines(f"Note: {note}", hanging_indent=2)
    for accepted in health["acknowledged"]:
        print_lines(
            f"Acknowledged on {accepted['acknowledged_at']:%Y-%m-%d}: [{accepted['id']}] {accepted['finding']}",
            f"  Reason: {accepted['reason']}",
            hanging_indent=2,
        )
    if health["known_gaps"] or health["notes"] or health["acknowledged"]:
        print_lines("")


def _print_open_problems(health: Record, attempts: Attempts) -> None:
    """Prints the failed downloads and failing checks, and what to do about them."""
    prefix_by_text = {finding["finding"]: f"[{finding['id']}] " for finding in health["findings"]}
    if health["failed"]:
        _print_failed_downloads(health, attempts, prefix_by_text)
    for check in health["failing_checks"]:
        _print_failing_check(check, prefix_by_text)

    if health["unpublished_retrievals"]:
        print_lines("The published data is behind the archive. Unless a run is in progress, run `vsi run --offline`.")
    if prefix_by_text:
        print_lines(
            "To fetch what is missing, run `vsi run`.",
            "To accept a problem that cannot be fixed, run `vsi acknowledge ID --reason TEXT` with the id in brackets.",
        )


def _print_failed_downloads(health: Record, attempts: Attempts, prefix_by_text: dict[str, str]) -> None:
    """Lists the failed downloads, with each group as one. A cause that several share is printed once, below them."""
    # An attempt is unknown if a run has replaced it since the checks were made.
    attempt_by_text = {str(attempt): attempt for attempt in attempts.values()}
    names_by_cause = defaultdict(list)
    grouped: set[str] = set()
    for group in health["failure_groups"]:
        if members := [attempt_by_text[text] for text in group["failed"] if text in attempt_by_text]:
            grouped.update(map(str, members))
            has_one_text = len({member.detail for member in members}) == 1
            cause = members[0].detail if has_one_text else f"For example: {members[0].detail}"
            names_by_cause[cause].append(f"[{group['id']}] {group['source']}: {_name_of_group(members)}")
    for text in health["failed"]:
        if text not in grouped:
            attempt = attempt_by_text.get(text)
            name = attempt.label if attempt else text
            names_by_cause[attempt.detail if attempt else ""].append(prefix_by_text.get(text, "") + name)

    print_lines(Styled(f"{count_of(len(health['failed']), 'download')} failed:", Style.bad))
    for cause, names in names_by_cause.items():
        for name in names:
            print_lines(f"  {name}", hanging_indent=2)
        if cause:
            print_lines(f"    {cause}")
    if grouped:
        print_lines("A group's id acknowledges all of it. `vsi status --json` has the id of each download.")
    print_lines("")


def _name_of_group(members: Sequence[Attempt]) -> str:
    if all(re.fullmatch(r"\d{4}-\d\d", member.subject) for member in members):
        months = [date.fromisoformat(f"{member.subject}-01") for member in members]
        return f"{len(members)} reports, for {format_month_ranges(months)}"
    if len(members) > _MAX_DOCUMENTS_NAMED:
        return f"{len(members)} documents, from {members[0].label} to {members[-1].label}"
    return "; ".join(member.label for member in members)


def _print_failing_check(check: Record, prefix_by_text: dict[str, str]) -> None:
    print_lines(Styled(f"Check {check['asset']}.{check['check']} fails:", Style.bad))
    for row in check["rows"][:_MAX_ROWS_PER_CHECK]:
        print_lines(f"  {prefix_by_text.get(row, '')}{row}", hanging_indent=2)
    rows_not_shown = len(check["rows"]) - _MAX_ROWS_PER_CHECK
    if rows_not_shown > 0:
        print_lines(f"  and {rows_not_shown} more, which `vsi status --json` lists")
    print_lines("")
