"""What holds for every reader: a document is read correctly or rejected, and never causes a crash."""

from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.ingest.importer import Provenance, import_files
from pipeline.ingest.workspace import open_workspace
from pipeline.model.errors import InvalidDocumentError
from tests.support import documents, reports
from tests.support.catalog import SOURCES
from tests.support.shared import DATA, needs_real_files, records
from tests.support.stored import files_under, read, saved
from tests.support.tables import delimited, xls, zipped

APRIL = date(2026, 4, 1)
VALID = {
    "report": reports.report(reports.FVREB, APRIL),
    "valet": documents.posted_rates(APRIL, date(2026, 4, 30)),
    "reply": documents.income_reply(),
    "loading": delimited(documents.income_rows()),
    "zip": zipped({"data.csv": documents.census_profile(2021, documents.census_areas(2021))}),
    "census": documents.census_profile(2016, documents.census_areas(2016)),
    "census reply": delimited(
        documents.census_reply_rows({"2021S0503933": documents.coded(documents.place_figures())})
    ),
    "web profile": delimited(documents.web_profile_rows({"British Columbia [Province]": documents.place_figures()})),
    "bis": delimited(documents.bis_rows({APRIL: 200})),
    "boundaries": documents.boundaries(),
    "prices": documents.prices(("gvr", "2026-04", 1_098_000, "Ladner", "condo", -0.6)),
    "fsa": documents.as_json([{"FSA": "V5K", "TOTAL_HH_2024": 9, "TOTAL_HH_DELTA_2024_2034": {"percent": 9.2}}]),
    "xls": xls({"702": documents.schedule_702_rows(2015)}),
    "xlsx": documents.crea_workbook(APRIL, APRIL),
}


@st.composite
def damaged(draw, content):
    """Returns the content with a random part of it removed or replaced."""
    chance = draw(st.randoms(use_true_random=True))
    start = chance.randrange(len(content))
    end = chance.choice([start, start + 1, start + 40, len(content)])
    replacement = chance.choice([b"", chance.randbytes(3), b'"', b",", b"\n", b"-", b"9", b"["])
    return content[:start] + replacement + content[end:]


@pytest.mark.parametrize("kind", VALID)
def test_a_damaged_document_is_read_or_rejected_but_raises_no_other_error(kind):
    @settings(max_examples=25 if kind.startswith("xls") else 120)
    @given(damaged(VALID[kind]))
    def check(content):
        with suppress(InvalidDocumentError):
            read(content)

    # If the whole document were rejected, its damaged copies would not reach most of the reader.
    assert read(VALID[kind]).facts
    check()


def test_nothing_is_stored_of_a_damaged_document_that_is_rejected(starter_data_dir, tmp_path):
    problems = []

    def stored():
        vintages = workspace.warehouse.value("SELECT count(*) FROM store.vintages")
        return {"files": files_under(starter_data_dir.archive), "vintages": vintages}

    @settings(max_examples=30)
    @given(st.sampled_from(list(VALID.values())).flatmap(damaged))
    def check(content):
        before = stored()
        (result,) = import_files(workspace, [saved(tmp_path, content)], Provenance())
        if result.problem:
            problems.append(result.problem)
            assert stored() == before
        else:
            assert stored() != before

    with open_workspace(starter_data_dir) as workspace:
        check()
    assert problems, "No document was rejected"


def test_a_damaged_report_never_gives_other_prices():
    def prices(content):
        return {(fact.area, fact.property_type, fact.month): fact.benchmark_price for fact in read(content).facts}

    expected = prices(VALID["report"])
    readable = []

    @given(damaged(VALID["report"]))
    def check(content):
        with suppress(InvalidDocumentError):
            assert prices(content) == expected
            readable.append(content)

    check()
    assert readable, "Every damaged report was rejected, so no prices were compared"


# The real downloads that hold the wrong data, by a part of their names, and the cause that each is rejected with.
_CAUSE_BY_NAME = {
    "thru-2025-03_SA-M": "seasonally adjusted",
    "11100190": "constant dollars",
    "1810000401": "CPI",
    "cpi_canada": "CPI",
    "1810024501": "none of the series in use",
    "latestN": "CPI",
    "with_nulls": "none of the series in use",
    "getCube": "none of the series in use",
    "getCodeSets": "none of the series in use",
    "getFullTable": "holds no values",
    "_meta.txt": "census|not a file that vsi reads",
    "Geo_starting_row": "not a file that vsi reads",
}


@needs_real_files
def test_every_real_download_is_read_or_rejected_for_the_right_reason():
    served = [row["file"] for row in records("ORIGINS.tsv", "\t") if row["form"].startswith(("as served", "as a user"))]
    served = [name for name in served if name.split("/")[0] in SOURCES]
    assert len(served) > 50
    for name in served:
        content = (DATA / name).read_bytes()
        causes = [cause for part, cause in _CAUSE_BY_NAME.items() if part in name]
        if causes:
            with pytest.raises(InvalidDocumentError, match=causes[0]):
                read(content)
        else:
            assert read(content).source == name.split("/")[0]
