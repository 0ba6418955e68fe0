"""The Bank of Canada, Statistics Canada and the BIS."""

import json
from datetime import date

import pytest

from pipeline.model import series
from pipeline.model.errors import InvalidDocumentError
from tests.support import documents
from tests.support.catalog import FAMILY_INCOME
from tests.support.shared import DATA, needs_real_files
from tests.support.stored import read
from tests.support.tables import delimited, xlsx, zipped

INCOMES = {(FAMILY_INCOME, date(year, 1, 1)): income for year, income in documents.INCOMES.items()}
RATES = {(series.POSTED_5_YEAR, date(2026, 4, 29)): 6.09, (series.PRIME, date(2026, 4, 22)): 4.45}
RATE_ROWS = [
    ["date", "V80691311", "V80691335", "V80691339"],
    ["2026-04-29", "", "6.09", "2"],
    ["2026-04-22", "4.45", "", ""],
]


def observed(content):
    return {(fact.series, fact.date): fact.value for fact in read(content).facts}


def test_the_banks_json_and_csv_agree_with_or_without_the_preamble():
    used_series = {series_id: {day: value} for (series_id, day), value in RATES.items()}
    unused_series = {"V1": {date(2026, 4, 1): 9}}
    reply = documents.valet(used_series | unused_series)
    preamble = [
        ["TERMS AND CONDITIONS"],
        [],
        ["SERIES"],
        ["id", "label"],
        ["V80691335", "5-year"],
        [],
        ["OBSERVATIONS"],
    ]
    served = delimited([*preamble, *RATE_ROWS, [], ["ERRORS"], ["id", "message"]], encoding="utf-8-sig")
    assert observed(reply) == RATES
    assert observed(served) == RATES
    assert observed(delimited(RATE_ROWS)) == RATES


def _french_rows():
    header = "PÉRIODE DE RÉFÉRENCE;GÉO;DGUID;Caractéristiques;UNITÉ DE MESURE;IDENTIFICATEUR SCALAIRE;VECTEUR;VALEUR"
    labels = ["Vancouver, Colombie-Britannique", "", "Revenu total médian, toutes les familles", "Dollars", 0, "v1"]
    return [header.split(";"), *([year, *labels, income] for year, income in documents.INCOMES.items())]


def _as_displayed_rows():
    years = list(documents.INCOMES)
    incomes = [f"{income:,}" for income in documents.INCOMES.values()]
    return [
        ["Income of census families 1 2"],
        ["Table: 11-10-0009-01"],
        [],
        ["Geography", "Canada", "Vancouver, British Columbia 7", "", "", "", ""],
        ["Family characteristics", 2020, *years, 2023],
        ["", "Dollars"],
        ["All families 3", "9,000,000", *["700,000"] * 5],
        ["Median total income, all families 4 5", "77,000", *incomes, ".."],
        [],
        ["Footnotes:"],
        ["1", "These are not constant dollars."],
    ]


INCOME_FORMS = {
    "reply": documents.income_reply(documents.INCOMES | {2023: None}),
    "database loading": delimited(documents.income_rows(documents.INCOMES | {2023: ".."})),
    "full table": zipped({"11100009.csv": delimited(documents.income_rows()), "11100009_MetaData.csv": b'"Cube'}),
    "columns reversed": delimited([row[::-1] for row in documents.income_rows()]),
    "short footers": delimited([*documents.income_rows(), ["-----"], ["end", "Canada"]]),
    "years as floats": delimited(documents.income_rows({float(y): income for y, income in documents.INCOMES.items()})),
    "french": delimited(_french_rows(), ";", encoding="utf-8-sig"),
    "as displayed": delimited(_as_displayed_rows(), encoding="utf-8-sig"),
    "periods down": delimited(
        [
            ["Geography", "Vancouver, British Columbia (map)"],
            ["Family characteristics", "Median total income, all families 4"],
            ["Reference period", ""],
            ["", "Dollars"],
            *documents.INCOMES.items(),
        ]
    ),
    "periods over characteristics": delimited(
        [
            ["Reference period", *(cell for year in documents.INCOMES for cell in (year, ""))],
            ["Geography", *["Total families", "Median total income, all families"] * 4],
            ["Vancouver, British Columbia", *(cell for v in documents.INCOMES.values() for cell in (400_000, v))],
        ]
    ),
    "saved again with tabs": delimited([[*row, *[""] * (7 - len(row))] for row in _as_displayed_rows()], "\t", "\r\n"),
    "saved again as a workbook": xlsx({"1110000901-eng": _as_displayed_rows()}),
}


@pytest.mark.parametrize("form", INCOME_FORMS)
def test_every_form_of_the_income_table_agrees(form):
    assert observed(INCOME_FORMS[form]) == INCOMES


def test_values_are_scaled_by_their_scalar_factor():
    reply = documents.vector_reply(series.EMPLOYMENT, {date(2026, 1, 1): 21_121.3}, scale=3)
    assert observed(reply) == {(series.EMPLOYMENT, date(2026, 1, 1)): 21_121_300}


def test_only_canadas_nominal_index_is_taken_from_the_bis():
    content = delimited(documents.bis_rows({date(2025, 10, 1): 201.5}))
    assert observed(content) == {(series.RESALE_PRICES, date(2025, 10, 1)): 201.5}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (documents.as_json({"message": "Series X not found.", "docs": "x"}), "Bank's error reply.*not found"),
        (documents.valet({}), "no observations"),
        (documents.valet({"FXUSDCAD": {date(2026, 1, 2): 1.4}}), r"\(FXUSDCAD\) are not ones that vsi uses"),
        (delimited([*RATE_ROWS, ["2026-05-06", "", "0.0609", ""]]), "row 4, column 'V80691335'.*fraction"),
        (delimited([*RATE_ROWS, ["03/04/2026", "", "6.09", ""]]), "row 4, column 'date'.*day or the month"),
        (delimited([*RATE_ROWS, ["2026-05-06", "4.4"]]), "row 4 is cut off"),
        (documents.wds({"responseStatusCode": 4}), "failure.*invalid vector"),
        (documents.as_json([{"status": "FAILED", "object": "No such cube"}]), "failure.*No such cube"),
        (documents.wds({"productId": 11100139, "vectorId": 1, "vectorDataPoint": []}), "prescription drugs"),
        (delimited(documents.income_rows(unit="2023 constant dollars")), "constant dollars"),
        (delimited([["Consumer Price Index"], ["Table: 18-10-0004-01"], ["Geography", "Canada"]]), "CPI"),
        (delimited(documents.bis_rows({})), "lacks Canada's nominal price index"),
    ],
    ids=range(12),
)
def test_an_error_reply_or_a_wrong_table_is_rejected_with_its_cause(content, cause):
    with pytest.raises(InvalidDocumentError, match=cause):
        read(content)


@needs_real_files
def test_the_real_full_table_agrees_with_the_real_reply():
    table = observed((DATA / "statcan/full_table/18100205-eng.zip").read_bytes())
    reply = observed((DATA / "statcan/wds/v111955442_nhpi_canada_total.json").read_bytes())
    common = table.keys() & reply.keys()
    assert len(common) > 400
    for key in common:
        assert table[key] == reply[key], key


@needs_real_files
def test_every_known_failure_reply_is_rejected():
    quoted = json.loads((DATA / "statcan/wds/failure_replies_quoted.json").read_bytes())
    assert quoted
    for reply in quoted:
        with pytest.raises(InvalidDocumentError):
            read(documents.as_json(reply["body"]))
