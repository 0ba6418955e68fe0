"""An example extension with two sources. Acme and its figures are made up. docs/extensions.md explains each part."""

from datetime import date

from pipeline.documents.document import Document
from pipeline.model.errors import InvalidDocumentError
from pipeline.model.facts import PRICE_BOUNDS, Price
from pipeline.model.periods import add_months
from pipeline.model.series import Bounds, Series, by_id
from pipeline.sources.base import DownloadSpec, ParsedDocument, Source, fixed_urls, observation

SITE = "https://data.acme.example"

# A time series, published as one file that holds its whole history:
#
#     month,vacancy_rate
#     2026-01,1.5

VACANCIES = Series("acme-vacancies", "Rental vacancy rate", "%", "monthly", Bounds(0, 50), stale_after_months=4)


def read_vacancies(document: Document) -> ParsedDocument | None:
    table = document.table({"month": "month", "rate": "vacancyrate"})
    if table is None:
        return None  # The document belongs to another source.
    facts = []
    for row in table.rows():
        rate = row.number("rate", VACANCIES.bounds)
        if rate is not None:
            facts.append(observation(VACANCIES, row.month("month"), rate, row.place))
    return ParsedDocument("acme_vacancies", "Rental vacancy rates", facts)


def vacancy_downloads(today: date) -> list[DownloadSpec]:
    return [DownloadSpec("acme_vacancies", VACANCIES.id, "Acme's vacancy rates", [fixed_urls(f"{SITE}/vacancies.csv")])]


# Prices for an area that the board does not print, published as one file each month:
#
#     survey_month,harbourside_apartment
#     2026-01,812000


def read_survey(document: Document) -> ParsedDocument | None:
    table = document.table({"month": "surveymonth", "price": "harboursideapartment"})
    if table is None:
        return None
    rows = list(table.rows())
    if len(rows) != 1:
        raise InvalidDocumentError(f"the survey has {len(rows)} rows instead of one. Download it again.")
    (row,) = rows
    month = row.month("month")
    dollars = row.number("price", PRICE_BOUNDS)
    if dollars is None:
        raise row.cell_error("price", "the price is missing")
    price = Price(
        board="greater-vancouver",
        month=month,
        area="harbourside",
        area_name="Harbourside",
        property_type="apartment",
        benchmark_price=dollars,
        place=row.place,
    )
    return ParsedDocument("acme_survey", f"Price survey for {month:%Y-%m}", [price], month=month)


def survey_download(month: date, today: date) -> DownloadSpec:
    return DownloadSpec(
        "acme_survey",
        f"{month:%Y-%m}",
        f"Acme's survey for {month:%Y-%m}",
        [fixed_urls(f"{SITE}/survey/{month:%Y-%m}.csv")],
        immutable=True,
        if_absent="never_published" if month < date(2026, 1, 1) else "not_yet_published",
    )


SOURCES = [
    Source(
        key="acme_vacancies",
        org="Acme Research",
        title="Rental vacancy rates",
        provides="Vacancy rates",
        landing_page=SITE,
        licence="For Acme's clients only",
        licence_url=None,
        asset="acme_vacancy_rates",
        about="Downloads Acme's rental vacancy rate for each month.",
        series=by_id(VACANCIES),
        read=read_vacancies,
        wanted=vacancy_downloads,
    ),
    Source(
        key="acme_survey",
        org="Acme Research",
        title="Price survey",
        provides="Harbourside prices",
        landing_page=SITE,
        licence="For Acme's clients only",
        licence_url=None,
        asset="acme_survey_prices",
        about="Downloads Acme's monthly survey of apartment prices in Harbourside.",
        view="benchmarks",
        read=read_survey,
        report=survey_download,
        due=lambda today: add_months(today, -2),
    ),
]
