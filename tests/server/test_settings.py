"""A mistake in the settings names its key."""

import pytest

from server import listening, settings
from server.errors import StopError
from tests.support.messages import contract, outcome, request
from tieline._cli.examples import settings_text

TEXT = settings_text("fr-de")
SWISS = TEXT.replace("# CH =", "CH =") + '[[border]]\nzones = ["CH", "FR"]\nexplicit = true\n'


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("# port = 8470", "prot = 1", "listen: .*prot"),
        ("# port = 8470", 'port = "80"', "listen.port"),
        ("# keep_days = 7", "keep_days = 0", "storage.keep_days"),
        ("netting = true", "netting = yes", "netting: .*line"),
        ("netting = true", "netting = " + "[" * 2000, "not valid TOML"),
        ("netting = true", "neting = true", r"border\[0\]: .*neting.*FR-DE"),
        ("gate_opens = 15:00:00", "gate_opens = 9:00", "gate_opens: .*15:00:00"),
        ("gate_opens = 15:00:00", 'gate_opens = "9:00"', "gate_opens: .*15:00:00"),
        ('# CH = "10YCH-SWISSGRIDZ"', 'CH = "10YFR-RTE------C"', "zones.CH: .* FR"),
        ("# CH =", "DE_LU =", "zones.DE_LU: .* DE"),
        ("# CH =", 'SWISS = "10YCH-SWISSGRIDZ"\nCH =', "zones.CH: .* SWISS"),
        ("lead_time_minutes = 60", "lead_time_minutes = -1", r"border\[0\].lead_time_minutes"),
        ("gate_opens = 15:00:00", 'gate_opens = "15:00:00+02:00"', "gate_opens"),
        ("# ramp_limit_mw = 600", "ramp_limit_mw = 0.001", "ramp_limit_mw"),
        ('["FR", "DE"]', '["FR", "XX"]', r"border\[0\].zones: XX"),
        ('["FR", "DE"]', '["DE-LU", "DE"]', r"border\[0\].zones"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_its_key(old, new, named):
    assert old in TEXT
    with pytest.raises(StopError, match=named):
        settings.parse(TEXT.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "tieline.toml").write_text(TEXT, encoding, newline="\r\n")
    assert settings.load(tmp_path) == settings.parse(TEXT)


def test_a_host_that_is_not_loopback_needs_tls():
    with pytest.raises(StopError, match="TLS"):
        listening.bind(settings.Listen(host="0.0.0.0", port=0))


def test_changed_settings_never_alter_what_was_allocated(market):
    trader, c, swiss = (
        market.register("A"),
        contract("13:00"),
        {"from": "10YCH-SWISSGRIDZ", "to": "FR"},
    )
    market.offer(100)
    first = market.send(trader, request(1, (c, 30)))
    market.restart(SWISS.replace("lead_time_minutes = 60", "lead_time_minutes = 600"))
    market.offer(9, ways=[swiss])
    assert outcome(market.send(trader, request(2, (c, 30)))) == "gate_closed"
    assert outcome(market.send(trader, request(2, (c, 30), way=swiss))) == [9]
    market.restart(TEXT)
    assert outcome(market.send(trader, request(3, (c, 1), way=swiss))) == "unknown_border"
    assert market.book(swiss, field="state")[c] == "unknown_border"
    assert (market.positions(trader), market.positions(trader, swiss)) == ({c: 30}, {c: 9})
    assert market.send(trader, request(1, (c, 30))) == first


def test_operators_are_warned_when_capacity_is_missing_at_15_00(market):
    market.offer(100, "2027-01-12T23:00Z", ways=[{"from": "FR", "to": "DE"}])
    market.at("2027-01-12T14:00Z")
    (notice,) = market.do("notices")["notices"]
    assert notice["text"].endswith("2027-01-13 is due and is not complete: DE to FR.")
    assert market.send(None, {"op": "notices"})["notices"] == []
