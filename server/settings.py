"""`tieline.toml`. The files in `config/` explain each key."""

import ipaddress
import re
import tomllib
from contextlib import suppress
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import SplitResult, urlsplit

import msgspec
from msgspec import Meta, Struct, field

from matching import amounts, complaints, limits, zones
from matching.grid import Border
from matching.setup import RecurringHalt
from server.errors import StopError
from server.folder import SETTINGS

Minutes = Annotated[int, Meta(ge=0, le=24 * 60)]
Seconds = Annotated[float, Meta(ge=0.01, le=1e9)]

_TIME_OF_DAY = "write a time of day with its seconds, such as 15:00:00"


class Section(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    pass


class Listen(Section, frozen=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 8470
    tls_certificate: str | None = None
    tls_key: str | None = None
    behind_tls_proxy: bool = False
    heartbeat_seconds: Seconds = 5


class Storage(Section, frozen=True):
    snapshot_every_seconds: Seconds = 600
    snapshot_every_mib: Annotated[float, Meta(gt=0, le=1e6)] = 64
    keep_days: Annotated[int, Meta(ge=1, le=limits.KEEP_DAYS)] = 7


class Cluster(Section, frozen=True):
    etcd: Annotated[tuple[str, ...], Meta(max_length=9)] = ()
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_.-]{1,64}\Z")] = "market"
    url: str | None = None
    lease_seconds: Annotated[int, Meta(ge=2, le=600)] = 3
    tls_ca: str | None = None
    tls_certificate: str | None = None
    tls_key: str | None = None

    def __post_init__(self) -> None:
        members = [_address("etcd", member) for member in self.etcd]
        if self.url is not None:
            _address("url", self.url)
        if len({member.scheme for member in members}) > 1:
            raise ValueError("etcd: write https:// for every member or for none")
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_key: it is set without tls_certificate")
        if self.secure():
            return
        if members and (self.tls_ca or self.tls_certificate):
            raise ValueError("etcd: with tls_ca or tls_certificate, write https:// addresses")
        for host in (member.hostname or "" for member in members):
            if not _loopback(host):
                raise ValueError(f"etcd: {host} is not loopback, so the journal needs https://")

    def secure(self) -> bool:
        return any(urlsplit(member).scheme == "https" for member in self.etcd)


def _address(key: str, text: str) -> SplitResult:
    with suppress(ValueError):
        found = urlsplit(text)
        plain = re.fullmatch(r"[!-~]{1,200}", text) and not set(text) & set("@?#")
        if plain and found.scheme in ("http", "https") and found.hostname and found.port != 0:
            return found
    shown = re.sub(r"//.*@", "//...@", text)  # not a password
    raise ValueError(f"{key}: {shown!r:.80} is not an address such as https://host.example:2379")


def _loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class ClockLimits(Section, frozen=True):
    max_step_seconds: Seconds = 10
    max_downtime_days: Annotated[int, Meta(ge=1, le=100_000)] = 30


class Logging(Section, frozen=True):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["auto", "json", "text"] = "auto"


class BorderSettings(Section, frozen=True):
    zones: tuple[str, str]
    explicit: bool = False
    agreements: tuple[
        Annotated[tuple[Literal["rte", "amprion", "transnetbw"], ...], Meta(min_length=1)], ...
    ] = ()
    netting: bool = True
    gate_opens: time = time(15)
    lead_time_minutes: Minutes = 60
    balancing_lead_time_minutes: Minutes = 30
    lead_time_from: Literal["hour", "contract"] = "contract"
    cost: Annotated[int, Meta(ge=1, le=1_000_000)] = 1
    ramp_limit_mw: Annotated[float, Meta(ge=0)] | None = None

    def __post_init__(self) -> None:
        _check_local("gate_opens", self.gate_opens)
        if self.ramp_limit_mw is not None:
            try:
                amounts.to_units(self.ramp_limit_mw)
            except ValueError as error:
                raise ValueError(f"ramp_limit_mw: {error}") from None

    def border(self) -> Border:
        same: dict[str, Any] = msgspec.structs.asdict(self)
        ramp = same.pop("ramp_limit_mw")
        same["zones"] = tuple(map(zones.short_name, self.zones))
        return Border(**same, ramp_units=None if ramp is None else amounts.to_units(ramp))


class HaltSettings(Section, frozen=True):
    reason: Annotated[str, Meta(min_length=1, max_length=limits.TEXT_CHARACTERS)]
    begins: time
    ends: time
    delivery_day: Literal["same", "next"]
    delivery_from: time = time(0)

    def __post_init__(self) -> None:
        for key in "begins", "ends", "delivery_from":
            _check_local(key, getattr(self, key))
        if self.ends <= self.begins:
            raise ValueError("ends: it must be later in the day than begins")
        if self.delivery_from.minute % 15 or self.delivery_from.second:
            raise ValueError("delivery_from: it must start a quarter-hour")

    def halt(self) -> RecurringHalt:
        return RecurringHalt(
            self.reason,
            self.begins,
            self.ends,
            int(self.delivery_day == "next"),
            self.delivery_from,
        )


def _check_local(key: str, at: time) -> None:
    if at.tzinfo is not None:
        raise ValueError(f"{key}: write a Central European time, without an offset")


class Settings(Section, frozen=True, kw_only=True):
    listen: Listen = Listen()
    storage: Storage = Storage()
    cluster: Cluster = Cluster()
    clock: ClockLimits = ClockLimits()
    log: Logging = Logging()
    zones: dict[str, str] = {}
    borders: Annotated[tuple[BorderSettings, ...], Meta(min_length=1)] = field(name="border")
    halts: tuple[HaltSettings, ...] = field(name="recurring_halt", default=())

    def __post_init__(self) -> None:
        for name, eic in self.zones.items():
            if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,15}", name) or not re.fullmatch(
                r"[A-Z0-9-]{16}", eic
            ):
                raise ValueError(
                    f"zones.{name}: write a short name in capitals and a 16-character EIC code"
                )
            known = zones.short_name(name), zones.short_name(eic)
            holder = next(other for other, code in self.zones.items() if code == eic)
            if other := {*known, holder} - {name, eic}:
                raise ValueError(f"zones.{name}: this name or code already stands for {min(other)}")
        seen = set()
        for n, settings in enumerate(self.borders):
            pair = frozenset(settings.border().zones)
            if unknown := sorted(pair - self.zones.keys() - zones.EIC_OF_ZONE.keys()):
                raise ValueError(
                    f"border[{n}].zones: {unknown[0]} is no known short name; add one under [zones]"
                )
            if len(pair) < 2 or pair in seen:
                raise ValueError(
                    f"border[{n}].zones: a border joins two different zones, and is listed once"
                )
            seen.add(pair)

    def eic_of_zone(self) -> dict[str, str]:
        known = zones.EIC_OF_ZONE | self.zones
        return {name: known[name] for settings in self.borders for name in settings.border().zones}


def parse(text: str, name: str = SETTINGS) -> Settings:
    try:
        found = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise StopError(f"{name} is not valid TOML: {_with_key(str(error), text)}") from None
    try:
        return msgspec.convert(found, Settings)
    except msgspec.ValidationError as error:
        why = complaints.complaint(error, Settings)
        why = why.replace("Invalid RFC3339 encoded time", _TIME_OF_DAY)
        raise StopError(f"{name}: {_with_zones(why, found)}") from None


def _with_key(complaint: str, text: str) -> str:
    """tomllib names only the line."""
    number = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    setting = re.match(r"\s*([\w.-]+)\s*=\s*(\d?\d:\d\d)?", line)
    if setting is None:
        return complaint
    return f"{setting[1]}: {complaint}" + (f"; {_TIME_OF_DAY}" if setting[2] else "")


def _with_zones(complaint: str, found: dict[str, Any]) -> str:
    """Nobody should have to count 64 borders to find `border[62]`."""
    if number := re.match(r"border\[(\d+)\]", complaint):
        match found["border"][int(number[1])]:
            case {"zones": [str(first), str(second)]}:
                return f"{complaint} (the border {first}-{second})"
    return complaint


def load(folder: Path) -> Settings:
    path = folder / SETTINGS
    try:
        data = path.read_bytes()
        return parse(
            data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"),
            str(path),
        )
    except FileNotFoundError:
        raise StopError(f"{path} does not exist: make it with `tieline init {folder}`") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise StopError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
