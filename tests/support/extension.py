"""Makes an extension from sources that a test defines."""

import sys
from types import SimpleNamespace

from pipeline.model.series import Bounds, Series, by_id
from pipeline.sources.base import DownloadSpec, ParsedDocument, Source, fixed_urls, observation

URL = "https://data.made-up.example/vacancies.csv"
VACANCIES = Series("vacancies", "Vacancy rate", "%", "monthly", Bounds(0, 50), stale_after_months=3)


def vacancies(*rows):
    return "\n".join(["month,vacancy_rate", *rows, ""]).encode()


def read_vacancies(document, scale=1):
    table = document.table({"month": "month", "rate": "vacancyrate"})
    if table is None:
        return None
    facts = [
        observation(VACANCIES, row.date("month"), scale * row.number("rate", VACANCIES.bounds), row.place)
        for row in table.rows()
    ]
    return ParsedDocument("made_up", "Vacancy rates", facts)


def source(**changes):
    fields = {
        "key": "made_up",
        "org": "A made-up publisher",
        "title": "Vacancy rates",
        "landing_page": URL,
        "licence": "None",
        "licence_url": None,
        "read": read_vacancies,
        "asset": "vacancy_rates",
        "about": "Vacancy rates.",
        "series": by_id(VACANCIES),
        "wanted": lambda today: [DownloadSpec("made_up", VACANCIES.id, "Vacancy rates", [fixed_urls(URL)])],
    }
    return Source(**fields | changes)


def install(monkeypatch, *sources):
    monkeypatch.setitem(sys.modules, "made_up_module", SimpleNamespace(SOURCES=list(sources)))
    monkeypatch.setenv("VSI_EXTENSIONS", "made_up_module")
