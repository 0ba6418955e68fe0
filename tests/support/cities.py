"""Draws the documents of the Toronto and Calgary markets, and serves them on the mirror. The figures are made up."""

import json
from datetime import date
from functools import cache

from pipeline.catalog import load_catalog
from pipeline.markets.calgary import BOARD as CALGARY
from pipeline.markets.toronto import BOARD as TORONTO
from pipeline.model.periods import add_months, month_label, months_between
from tests.support import realistic
from tests.support.reports import Drawing, Text, pdf
from tests.support.shared import DATA
from tests.support.tables import xlsx

MARKET_KEYS = ["lower-mainland", "toronto", "calgary"]
SETTING = f"markets = {json.dumps(MARKET_KEYS)}"
CATALOG = load_catalog(MARKET_KEYS)
ALBERTA_LISTING = "https://open.alberta.ca/api/3/action/package_show?id=municipal-financial-and-statistical-data"

TORONTO_TYPES = {
    "composite": "Composite",
    "detached": "Single Family Detached",
    "semi-detached": "Single Family Attached",
    "townhouse": "Townhouse",
    "apartment": "Apartment",
}
CALGARY_TYPES = {"detached": "Detached", "apartment": "Apartment", "semi-detached": "Semi-detached", "townhouse": "Row"}
_USUAL_DRAWING = Drawing()
_DISTRICTS = TORONTO.areas["city-of-toronto"].contains


def price(board, area, kind, month):
    """A board's own price follows the starter figures, and each area keeps one ratio to it."""
    ratio = 1 if area == board.key else 0.8 + sum(area.encode()) % 50 / 100
    return round(realistic.board_price(board.key, kind, month) * ratio / 100) * 100


def change_pct(board, area, kind, month, months_back):
    return round(
        100 * (price(board, area, kind, month) / price(board, area, kind, add_months(month, -months_back)) - 1), 2
    )


def market_watch_url(month):
    return f"https://trreb.ca/wp-content/files/market-stats/market-watch/mw{month:%y%m}.pdf"


def price_tables_url(month):
    return (
        f"https://trreb.ca/wp-content/files/market-stats/home-price-index/TRREB_MLS_HPI_Public_Tables_{month:%m%y}.pdf"
    )


def calgary_url(month):
    return f"https://www.creb.com/Housing_Statistics/documents/{month:%m_%Y}_Calgary_Monthly_Stats_Package.pdf"


def market_watch(month, drawing=_USUAL_DRAWING, **layout):
    """Returns Toronto's full report. `layout` is passed to `toronto_price_pages`."""
    front = [Text(40, 740, f"Market Watch, {month_label(month)}. A test document in TRREB's layout.")]
    return pdf([front, front, _toronto_sales_page(month), *toronto_price_pages(month, **layout)], drawing)


def toronto_price_pages(month, names=None, cells=None, types=TORONTO_TYPES, title=None):
    """Returns the two pages of the price table.

    `names` gives other printed names by area. `cells` gives other text for the three cells of an area and a type.
    """
    names = TORONTO.area_names | {TORONTO.key: "All TRREB Areas"} | (names or {})
    pages = []
    for areas in (
        [area for area in TORONTO.area_names if area not in _DISTRICTS],
        [TORONTO.key, "city-of-toronto", *_DISTRICTS],
    ):
        lines = title or ["FOCUS ON THE MLS HOME PRICE INDEX", f"{month_label(month)}, ALL TRREB AREAS"]
        texts = [Text(20, 770 - 12 * number, line) for number, line in enumerate(lines)]
        for column, (kind, heading) in enumerate(types.items()):
            x = 135 + 130 * column
            texts += [Text(x + 25, 725, heading), Text(x, 712, "Index"), Text(x + 38, 712, "Benchmark")]
            texts.append(Text(x + 80, 712, "Yr./Yr. % Chg."))
            for number, area in enumerate(areas):
                value = price(TORONTO, area, kind, month)
                usual = [f"{value / 3_000:.1f}", f"${value:,}", f"{change_pct(TORONTO, area, kind, month, 12):.2f}%"]
                for offset, text in zip((18, 73, 115), (cells or {}).get((area, kind), usual), strict=True):
                    texts.append(Text(x + offset, 695 - 14 * number, text, is_right_aligned=True))
        pages.append(texts + [Text(20, 695 - 14 * number, names[area]) for number, area in enumerate(areas)])
    return pages


def _toronto_sales_page(month):
    headings = ["Sales", "Dollar Volume", "Average Price", "New Listings", "Active Listings"]
    figures = ["5,010", "$5,207,685,000", "$1,039,458", "11,134", "24,549"]
    texts = [Text(20, 770, f"All Home Types, {month_label(month)}")]
    # Since 2026-09 the row of headings begins with the same words as the board's row.
    for y, row in ((725, headings), (710, figures)):
        texts += [Text(20, y, "All TRREB Areas")] if row is figures or month >= date(2026, 9, 1) else []
        texts += [Text(150 + 110 * column, y, text) for column, text in enumerate(row)]
    return texts


def calgary_report(month, drawing=_USUAL_DRAWING, cells=None, released=None):
    """Returns Calgary's report. `cells` gives other text by area, type and column. `released` heads the first page."""
    front = [Text(40, 740, f"City of Calgary Monthly Statistics, {month_label(released or month)}. A CREB test.")]
    summary = []
    # The second table is for the year to date.
    for top, factor in ((700, 1), (500, 1.01)):
        for number, (kind, label) in enumerate({"detached": "Detached", "composite": "Total Residential"}.items()):
            value = round(price(CALGARY, CALGARY.key, kind, month) * factor)
            row = [label, "2,000", "5%", "4,000", "9%", "6,000", "7%", "50%", "3.00", "2%", f"${value:,}", "1%"]
            summary += [Text(20 + 80 * bool(at) + 50 * at, top - 14 * number, text) for at, text in enumerate(row)]

    headings = ["Sales", "New Listings", "Ratio", "Inventory", "Supply", "Price", "Year-over-year", "Month-over-month"]
    rows = [["Calgary Districts"], [month_label(month), *headings]]
    for kind, label in CALGARY_TYPES.items():
        rows.append([label])
        for area in [*CALGARY.areas, CALGARY.key]:
            is_city = area == CALGARY.key
            sales = 500 if is_city else 60
            row = [str(sales), f"{2 * sales:,}", "50.00%", f"{3 * sales:,}", "3.00"]
            row.append(f"${price(CALGARY, area, kind, month):,}")
            row += [f"{change_pct(CALGARY, area, kind, month, back):.2f}%" for back in (12, 1)]
            row = [(cells or {}).get((area, kind, column), text) for column, text in enumerate(row)]
            rows.append(["TOTAL CITY" if is_city else CALGARY.area_names[area], *row])
    districts = [
        Text(100 + 80 * at if at else 20, 760 - 15 * number, text, is_right_aligned=at > 0)
        for number, row in enumerate(rows)
        for at, text in enumerate(row)
    ]
    return pdf([front, summary, districts], drawing)


@cache
def alberta_workbook(year, municipal=4.1):
    """Calgary's rate is `municipal` plus 2.4. The layout changed in 2020."""
    name, codes = ("MR(1)-Residential", ["05800", "05810"]) if year < 2020 else ("MR(3)-Mill Rate", ["10030", "10050"])
    rows = [
        ["Made-up mill rates"],
        ["YEAR", "STATUS", "CODE", "MUNICIPALITY", "General municipal", "Education", "Separate school"],
        ["", "", "", "", *codes, "10054"],
        [year, "City", "0046", "CALGARY", municipal, 2.4, 2.4],
    ]
    return xlsx({name: rows})


def serve(mirror, last, first=None):
    """Serves both boards' reports, from their first ones by default, and Alberta's workbooks."""
    for month in months_between(first or TORONTO.first_report, last):
        mirror.routes[market_watch_url(month)] = market_watch(month)
        if month.year >= 2025:
            mirror.routes[calgary_url(month)] = calgary_report(month)
    files = {year: f"https://open.alberta.ca/download/{year}_financial_year.xlsx" for year in range(2009, last.year)}
    mirror.routes |= {url: alberta_workbook(year) for year, url in files.items()}
    listing = {"result": {"resources": [{"url": url} for url in files.values()]}}
    mirror.routes[ALBERTA_LISTING] = json.dumps(listing).encode()


def serve_real_files(mirror):
    """Serves the real reports in place of the drawn ones, where the shared data has them."""
    for pattern, url_of in (("trreb/20[12]*.pdf", market_watch_url), ("creb/*.pdf", calgary_url)):
        for file in DATA.glob(pattern):
            mirror.routes[url_of(date.fromisoformat(f"{file.stem}-01"))] = file.read_bytes()
