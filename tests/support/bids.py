"""Short ways to write bid files, and to prepare a server for bidding."""

import io

import msgspec
import openpyxl

from documents import auction_settings
from tests.support.messages import eic
from tests.support.process import ROOT
from tieline._cli.examples import settings_text

EXAMPLE = (ROOT / "examples" / "bids.xml").read_text()


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def hourly_document(points, start="2027-02-09T23:00Z", end="2027-02-10T03:00Z"):
    """The example document with other points, each on its own line: pairs of MW and price."""
    body = "".join(
        f"\n<Point><position>{n}</position><quantity>{mw}</quantity>"
        f"<price.amount>{price}</price.amount></Point>"
        for n, (mw, price) in enumerate(points, 1)
    )
    head, tail = EXAMPLE[: EXAMPLE.index("<Point>")], EXAMPLE[EXAMPLE.index("</Period>") :]
    head = head.replace("2027-01-31T23:00Z", start).replace("2027-02-28T23:00Z", end)
    return head.replace("P1M", "PT60M") + body + tail


def set_up(server, rules):
    settings = auction_settings.read(settings_text(f"auctions-{rules}").encode(), 2026)
    server.do("auction_setup", settings=msgspec.json.decode(msgspec.json.encode(settings)))


def har_bidder(server, name):
    """The token of a new trader, admitted and with ample funds."""
    token, member = server.register(name), {"rules": "har", "participant": eic(name)}
    server.do("auction_admit", member)
    server.do("auction_deposit", member, amount="100000000")
    return token
