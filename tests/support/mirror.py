"""An HTTP server on loopback that plays every publisher. Tests point the pipeline at it with VSI_MIRROR_URL."""

import hashlib
import json
import threading
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import date
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, parse_qsl, unquote, urlsplit

from pipeline.markets.lower_mainland import gvr
from pipeline.model import series
from pipeline.model.periods import FIRST_MONTH, month_end, months_between
from pipeline.sources import bis, boc
from tests.support import documents, realistic, reports, statcan_hosts
from tests.support.catalog import SOURCES
from tests.support.tables import delimited, xls, xlsx

MAP_ERROR = b'{"error":{"code":500,"message":"Error performing query operation","details":[]}}'
"""What Statistics Canada's map service sends, with HTTP 200, when a query fails."""


class ReceivedRequest(NamedTuple):
    url: str
    """The publisher's URL, not the mirror's."""
    headers: dict
    payload: object


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.server.connections.append(self.client_address)

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.payload = json.loads(body) if body else None
        # The path is /HOST/PATH, for the publisher's https://HOST/PATH.
        url = f"https:/{self.path}"
        host = self.path.split("/")[1]
        self.server.seen.append(ReceivedRequest(unquote(url), dict(self.headers), self.payload))
        route = self._find_route(url) or host
        with self.server.counting_request_to(host):
            self.server.closing.wait(self.server.delay)
        self.answer(self.server.routes.get(route, 404))

    do_POST = do_GET

    def _find_route(self, url):
        """Returns the route for a URL, with or without percent-encoding, or None."""
        for spelling in (url, unquote(url)):
            if spelling in self.server.routes:
                return spelling
        for route in list(self.server.routes):
            if unquote(route) == unquote(url):
                return route
        return None

    def answer(self, reply):
        """Sends a reply of any of the kinds that `Mirror` describes."""
        if isinstance(reply, list):
            self.answer(reply.pop(0) if len(reply) > 1 else reply[0])
        elif callable(reply):
            reply(self)
        elif isinstance(reply, int):
            self.send(reply)
        else:
            self._send_document(reply)

    def _send_document(self, content):
        etag = f'"{hashlib.sha256(content).hexdigest()}"'
        if self.headers.get("If-None-Match") == etag:
            self.send(304, headers={"ETag": etag})
        else:
            self.send(200, content, {"ETag": etag})

    def send(self, status, body=b"", headers=None):
        self.send_response(status)
        all_headers = {"Content-Length": len(body)} | (headers or {})
        for name, value in all_headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def handle(self):
        with suppress(OSError):  # A client that times out hangs up in the middle of a reply.
            super().handle()

    def log_message(self, *_):
        pass


class Mirror(ThreadingHTTPServer):
    """The server. It starts at once, and stops at the end of a `with` block.

    `routes` maps a publisher's URL, or a whole host, to a reply. Anything else gets a 404. A reply is one of these:

    - Bytes, which are served as a document with an ETag.
    - An HTTP status.
    - A function that takes the request's handler, such as `hang` or `redirect(url)`.
    - A list of replies to give in turn. The last one is repeated.

    `seen` lists the requests that were received, and `connections` the connections that they came on. `delay` is the
    seconds to wait before each reply, and `most_at_once` has the largest number of requests to each host that were
    waiting together.
    """

    request_queue_size = 128

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.routes = {}
        self.seen = []
        self.connections = []
        self.delay = 0
        self.most_at_once = Counter()
        self.closing = threading.Event()
        self._in_progress = Counter()
        self._lock = threading.Lock()
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    @contextmanager
    def counting_request_to(self, host):
        with self._lock:
            self._in_progress[host] += 1
            self.most_at_once[host] = max(self.most_at_once[host], self._in_progress[host])
        yield
        with self._lock:
            self._in_progress[host] -= 1

    def asked(self, part):
        """Returns the received requests whose URL contains `part`."""
        return [request for request in self.seen if part in request.url]

    is_realistic = False
    """Whether the prices and mortgage rates that are served from now on follow the starter figures."""

    def serve_reports(self, first, last):
        """Serves both boards' reports for a range of months."""
        report = realistic.report if self.is_realistic else reports.report
        for month in months_between(first, last):
            self.routes[reports.address(reports.FVREB, month)] = report(reports.FVREB, month)
            self.routes[first_url(gvr.report(month, date.max))] = report(reports.GVR, month)

    def serve_the_rest(self, last, first=FIRST_MONTH, tax_years=None, census_delay=0):
        """Serves every source but the boards and CREA, with data for the months from `first` to `last`.

        `tax_years` is how many of the newest tax schedules to serve. The default is all of them.
        """
        months = months_between(first, last)
        # The national index also needs its base period, the first quarter of 1990.
        months_with_base = [date(1990, 1, 1), date(1990, 2, 1), date(1990, 3, 1), *months]
        quarters = [month for month in months_with_base if month.month % 3 == 1]

        statcan_hosts.serve(self, months_with_base, last, census_delay)
        self.routes["geo.statcan.gc.ca"] = map_service(sorted(statcan_hosts.census_fsas())[:60])

        funds = dict.fromkeys(series.FUNDS_TOTAL, 8_000) | dict.fromkeys(series.FUNDS_VARIABLE, 2_000)
        charged = {series.CONTRACTED_UNINSURED: 4.5, series.CONTRACTED_INSURED: 4.3}
        bank_replies = [
            documents.posted_rates(first, month_end(last)),
            documents.valet({series_id: dict.fromkeys(months, rate) for series_id, rate in charged.items()}),
            documents.valet({series_id: dict.fromkeys(months, value) for series_id, value in funds.items()}),
            documents.valet({series.BANK_AFFORDABILITY: dict.fromkeys(quarters, 0.4)}),
        ]
        if self.is_realistic:
            weeks = documents.wednesdays(first, month_end(last))
            posted = (series.POSTED_5_YEAR, series.PRIME)
            bank_replies[0] = documents.valet({name: realistic.rates(name, weeks) for name in posted})
            bank_replies[1] = documents.valet({name: realistic.rates(name, months) for name in charged})
        for spec, reply in zip(boc.SOURCE.wanted(last), bank_replies, strict=True):
            self.routes[first_url(spec)] = reply

        (bis_spec,) = bis.SOURCE.wanted(last)
        self.routes[first_url(bis_spec)] = delimited(documents.bis_rows(dict.fromkeys(quarters, 100)))

        for spec in SOURCES["bc_tax"].wanted(last)[:tax_years]:
            url = first_url(spec)
            self.routes[url] = _tax_schedule(spec.subject, is_xls=url.endswith(".xls"))


@cache
def _tax_schedule(year, is_xls):
    write_workbook = xls if is_xls else xlsx
    return write_workbook({"702": documents.schedule_702_rows(year)})


def first_url(spec):
    """Returns the first URL that the pipeline will try for a download."""
    if not spec.url_finders:
        return spec.wayback_urls[0]
    first_request, *_ = spec.url_finders[0](None)
    return first_request.url


def map_service(fsas):
    """Returns a reply that serves these FSAs' outlines in pages. Like the real service, it fails on a large page."""

    def answer(handler):
        query = dict(parse_qsl(urlsplit(handler.path).query))
        start = int(query.get("resultOffset", 0))
        count = int(query.get("resultRecordCount", 1_000))
        if count > 50:
            handler.answer(MAP_ERROR)
            return
        collection = json.loads(documents.boundaries(fsas[start : start + count]))
        if start + count < len(fsas):
            collection["exceededTransferLimit"] = True
        handler.answer(documents.as_json(collection))

    return answer


def wayback_machine(captures):
    """Returns a reply that plays the Wayback Machine. `captures` maps (timestamp, URL) to a PDF or a status."""

    def answer(handler):
        url = urlsplit(handler.path)
        if url.path.endswith("/cdx/search/cdx"):
            handler.answer(_wayback_index(captures, parse_qs(url.query)))
            return
        timestamp, original = handler.path.removeprefix("/web.archive.org/web/").split("id_/")
        handler.answer(captures.get((timestamp, original), 404))

    return answer


def _wayback_index(captures, query):
    """Returns the CDX API's list of a URL's captures, oldest first. An empty list has no row of column names."""
    rows = []
    for (timestamp, original), reply in sorted(captures.items()):
        status, mimetype = (reply, "text/html") if isinstance(reply, int) else (200, "application/pdf")
        passes_filters = set(query.get("filter", [])) <= {f"statuscode:{status}", f"mimetype:{mimetype}"}
        if [original] == query["url"] and passes_filters:
            rows.append(["key", timestamp, original, mimetype, str(status), "DIGEST", "1000"])
    names = ["urlkey", "timestamp", "original", "mimetype", "statuscode", "digest", "length"]
    return documents.as_json([names, *rows] if rows else [])


def hang(handler):
    """A reply that never comes."""
    handler.server.closing.wait(30)
    handler.close_connection = True


def cut_off(handler):
    """A reply whose connection closes after a few bytes."""
    handler.send(200, b"%PDF-", {"Content-Length": 5_000})
    handler.close_connection = True


def redirect(url):
    """Returns a reply that redirects to the URL."""
    return lambda handler: handler.send(302, headers={"Location": url})


def page(*links):
    """Returns a web page that links to these URLs."""
    anchors = "".join(f'<a href="{link}">Read more</a>' for link in links)
    return f"<html><body>{anchors}</body></html>".encode()
