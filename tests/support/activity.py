"""Draws a GVR report with made-up sales and listings."""

from pipeline.model.periods import add_months, month_label, month_name
from tests.support import reports
from tests.support.reports import GVR, Drawing, Text

AREAS = ["Burnaby", "Delta - South", "Maple Ridge/Pitt Meadows", "Richmond"]
TYPES = ["Detached", "Attached", "Apartment"]


def counts(title, month, type_number):
    """Returns each area's count."""
    return [(200 if title == "LISTINGS" else 100) + 10 * area + month.month + type_number for area in range(len(AREAS))]


def total(title, month):
    return sum(sum(counts(title, month, type_number)) for type_number in range(len(TYPES)))


def table_page(title, month, areas=AREAS):
    texts = [Text(300, 760, f"MLS {title} Facts")]
    texts += [Text(200 + 60 * column, 620, name, slant=80) for column, name in enumerate(areas)]
    for block, months_back in enumerate((0, 1, 12)):
        printed_month = add_months(month, -months_back)
        top = 600 - 80 * block
        for type_number, label in enumerate(TYPES):
            row = counts(title, printed_month, type_number)
            cells = [f"{count:,}" for count in (*row, sum(row))]
            others = ["n/a", "$1,250,000", "$800,500", "$900,000"] if title == "SALES" else ["45%"] * len(row)
            if type_number == 1:
                others.append("n/a")
            for y, line in ((top - 13 * type_number, cells), (top - 13 * (type_number + 3), others)):
                texts += [Text(130, y, label), *(Text(190 + 60 * n, y, cell) for n, cell in enumerate(line))]
        texts += [Text(20, top - 20, month_name(printed_month)), Text(20, top - 33, str(printed_month.year))]
    return texts


def sentences(month, sales=None):
    now = month_label(month)
    then = month_label(add_months(month, -12))
    sales = sales or total("SALES", month) + 5
    listings = total("LISTINGS", month) + 9
    return [
        f"For the year, residential sales in the region totalled 28,903 in {month.year}.",
        f"Residential sales in the region totalled {sales:,}2 in {now}, against the 1,500 sales recorded in {then}.",
        f"There were {listings:,} detached, attached and apartment properties newly listed in {now}.",
        f"This is unlike the 2,900 homes listed in {then}.",
        f"The number currently listed for sale is 9,852, a 1.5 per cent change from {then} (8,034).",
        f"The sales-to-active listings ratio for {now} is 23 per cent. By property type, it is 14.3 per cent for",
        "detached homes, 21.6 per cent for townhomes, and 25 per cent for apartments.",
    ]


def report(month, drawing=None, pages=None, sales=None):
    pages = pages or [table_page("SALES", month), table_page("LISTINGS", month)]
    return reports.report(GVR, month, drawing or Drawing(), sentences=sentences(month, sales), more_pages=pages)
