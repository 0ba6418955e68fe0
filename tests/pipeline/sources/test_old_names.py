"""A source that a user wrote with the names of an earlier release still works."""

from datetime import date
from pathlib import Path

import pytest

from pipeline.catalog import load_catalog
from pipeline.fetching.errors import NotFound
from pipeline.fetching.manners import Manners
from pipeline.ingest.fetcher import fetch_all
from pipeline.ingest.workspace import open_workspace
from pipeline.model import periods
from pipeline.model.errors import Refusal
from pipeline.model.facts import TAX_RATE
from pipeline.model.names import squash
from pipeline.model.places import fsa_named
from pipeline.model.series import Series, by_id
from pipeline.sources.base import Paging, Reading, Request, Source, Wanted, at, observation, series_title
from tests.support import stored
from tests.support.stored import publish, query

URL = "https://data.made-up.example/vacancies.csv"
LANDING_PAGE = "https://data.made-up.example/vacancies.html"
HEADER = b"area,month,vacancy_rate\n"
VACANCIES = Series("vacancies", "Vacancy rate", "%", "monthly", TAX_RATE, 3)


def read_vacancies(document):
    if not any("vacancyrate" in sheet.head_letters for sheet in document.sheets):
        return None
    table = document.table({"area": "area", "month": "month", "rate": squash("Vacancy rate")})
    facts = []
    for row in table.rows(where=("area", lambda cell: fsa_named(cell) == "V6B")):
        rate = row.number("rate", VACANCIES.bounds)
        if rate is None or not VACANCIES.bounds.holds(rate):
            raise row.refusal("rate", "it has no rate")
        facts.append(observation(VACANCIES, row.month("month"), rate, row.place))
    table.refuse_fractions("rate", [fact.value for fact in facts])
    return Reading("made_up", f"{series_title(facts, SOURCE.series)}, asked for as {document.asked_for}", facts)


def look_on_the_landing_page(client):
    try:
        client.links(LANDING_PAGE)
    except NotFound:
        yield Request(URL, cited=LANDING_PAGE)


def wanted(today):
    ways = [at(f"{URL}?moved"), look_on_the_landing_page]
    paging = Paging(following=lambda request, reply: None, is_empty=lambda reply: False)
    return [Wanted("made_up", VACANCIES.id, "Rates", ways=ways, settled=True, stays_put=True, copies=[], paging=paging)]


SOURCE = Source(
    key="made_up",
    org="A made-up publisher",
    title="Vacancy rates",
    landing_page=LANDING_PAGE,
    licence="None",
    licence_url=None,
    read=read_vacancies,
    asset="vacancy_rates",
    about="Vacancy rates.",
    series=by_id(VACANCIES),
    wanted=wanted,
    hosts={"data.made-up.example": Manners(timeout_seconds=5, retries=0)},
)
SOURCES = [SOURCE]


def read(content):
    return stored.read(content, load_catalog(["lower-mainland"], [Path(__file__).stem]))


@pytest.fixture(autouse=True)
def registered_source(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setenv("VSI_EXTENSIONS", Path(__file__).stem)


def test_its_document_is_fetched_stored_and_cited(empty_data_dir, mirror):
    mirror.routes[f"{URL}?moved"] = 404
    mirror.routes[URL] = HEADER + b"V6B,2026-10,1.5\nV5K,2026-10,9.9\nV6B,2026-11,1.6\n"
    with open_workspace(empty_data_dir) as workspace:
        (attempt,) = fetch_all(workspace, SOURCE.documents(periods.today()))
        publish(workspace)

    assert attempt.state == "stored"
    stored = query(empty_data_dir, "SELECT date, value FROM observations ORDER BY date")
    assert stored == [(date(2026, 10, 1), 1.5), (date(2026, 11, 1), 1.6)]
    assert query(empty_data_dir, "SELECT url FROM citations") == [(LANDING_PAGE,)]
    assert query(empty_data_dir, "SELECT title FROM citations") == [
        ("Vacancy rate (vacancies), asked for as vacancies",)
    ]


def test_old_attributes_give_the_values_of_the_new_ones():
    (spec,) = wanted(periods.today())
    assert spec.immutable is spec.settled is True
    assert spec.reuses_url is spec.stays_put is True
    assert read(HEADER + b"V6B,2026-10,1.5\nV6B,2026-11,1.6\n").span == (date(2026, 10, 1), date(2026, 11, 1))


@pytest.mark.parametrize(
    ("row", "message"),
    [(b"V6B,2026-10,\n", "row 2, column 'vacancy_rate': it has no rate"), (b"V6B,2026-10,0.015\n", "like fractions")],
)
def test_its_errors_are_raised_under_their_old_name(row, message):
    with pytest.raises(Refusal, match=message):
        read(HEADER + row)
