"""Sets up the mirror to behave as the publishers' hosts are reported to, faults included. The figures are made up."""

from datetime import date

from pipeline.markets.lower_mainland import GREATER_VANCOUVER, gvr
from pipeline.model.periods import months_between
from tests.support.mirror import MAP_ERROR, hang
from tests.support.realistic import report
from tests.support.reports import FVREB, GVR, Drawing, address
from tests.support.statcan_hosts import WDS, challenge

_OLDEST_MONTH_ON_GVR_SITE = date(2018, 12, 1)
_MONTH_ONLY_IN_WAYBACK = date(2022, 6, 1)
_MONTH_WITH_NO_KNOWN_URL = date(2026, 7, 1)


def serve_as_the_real_hosts_do(mirror, last, *, stalls=True):
    """Serves every source but CREA, up to the month `last`. With `stalls`, some URLs hang or fail before they work."""
    mirror.is_realistic = True
    mirror.serve_the_rest(last, census_delay=0.5 if stalls else 0)
    mirror.routes["www.gvrealtors.ca"] = challenge
    needed_wayback_urls = []
    for month in months_between(GREATER_VANCOUVER.first_report, last):
        drawing = Drawing(columns=6 if month.year < 2015 else 7)
        mirror.routes[_fvreb_url(month)] = report(FVREB, month, drawing)

        wayback_urls = gvr.report(month, date.max).wayback_urls
        for url in wayback_urls:
            mirror.routes[url] = report(GVR, month, drawing)
        if month < _OLDEST_MONTH_ON_GVR_SITE or month == _MONTH_ONLY_IN_WAYBACK:
            needed_wayback_urls += wayback_urls
        elif month != _MONTH_WITH_NO_KNOWN_URL:
            url = address(GVR, month).replace("September", "Sept")
            mirror.routes[url] = report(GVR, month, Drawing(has_table=month not in gvr.SOURCE.withdrawn))

    if stalls:
        for url in (*needed_wayback_urls[:3], f"{WDS}/getCubeMetadata"):
            mirror.routes[url] = [hang, 503, mirror.routes[url]]
        mirror.routes["geo.statcan.gc.ca"] = [MAP_ERROR, mirror.routes["geo.statcan.gc.ca"]]


def _fvreb_url(month):
    """The reports of 2014 have a space in their file names."""
    url = address(FVREB, month)
    return url.replace("Package", "Package%20") if month.year == 2014 else url
