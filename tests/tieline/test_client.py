"""The client library against real servers, some behind a relay that loses what they say."""

import asyncio
import gc
import signal
import socket
import ssl
import subprocess
import sys
import weakref
from contextlib import asynccontextmanager, suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
import trustme
from aiohttp import web

from tests.support import pages
from tests.support.messages import DAY, FR_DE, contract, eic
from tests.support.process import ROOT, refusal, tieline
from tieline import BlockingClient, Client, ConnectionLostError, Contract, RefusedError
from tieline._client import client as client_module
from tieline._client import dialing

Q1, Q2, HOUR = contract("13:00"), contract("13:15"), contract("13:00", 60)


@pytest.fixture(scope="module")
def running(module_servers):
    return module_servers().start()


@pytest.fixture
def server(running):
    running.offer(100_000)
    return running


@pytest.fixture
def token(server):
    return server.register(f"T{server.do('status')['seq']}", "trader", "sob")


@pytest.fixture
def nobody():
    """An address of ours at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


class Relay:
    """Passes bytes on to a server. While `deaf`, the server's bytes get lost."""

    def __init__(self, port):
        self.port, self.deaf, self.writers = port, False, []

    async def __aenter__(self):
        self.listener = await asyncio.start_server(self.serve, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self.listener.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self.stop()

    async def serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        self.writers += writer, far_writer
        await asyncio.gather(
            self.pump(reader, far_writer, False), self.pump(far_reader, writer, True)
        )

    async def pump(self, reader, writer, lossy):
        with suppress(ConnectionError):
            while data := await reader.read(1 << 16):
                if not (lossy and self.deaf):
                    writer.write(data)
        writer.close()

    def cut(self):
        self.deaf = False
        while self.writers:
            self.writers.pop().transport.abort()

    def stop(self):
        self.listener.close()
        self.cut()


@asynccontextmanager
async def standby(over_websocket):
    refused = {"op": "error", "code": "unavailable", "message": "the leader is elsewhere"}

    async def handle(request):
        if not over_websocket:
            return web.json_response(refused, status=503)
        connection = web.WebSocketResponse()
        await connection.prepare(request)
        async for _ in connection:
            await connection.send_json(refused)
        return connection

    runner = web.ServerRunner(web.Server(handle))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    await runner.cleanup()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.02)


def results(server, token):
    return server.do("allocations", {"limit": 1000}, token)["results"]


def test_importing_it_loads_nothing_of_the_server():
    code = "import sys, tieline; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "tieline" in loaded
    assert not {"numba", "numpy", "matching", "gateway", "server", "typer"} & set(loaded)


def test_a_contract_is_the_string_that_replies_use():
    assert Contract("2027-01-12T14:00:00+01:00/PT1H") == HOUR
    second_time = datetime(2027, 10, 31, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Paris"))
    assert Contract.at(second_time, 30) == "2027-10-31T01:30Z/PT30M"
    assert Contract(HOUR).quarters[:2] == [Q1, Q2]
    assert Contract(HOUR).end == datetime(2027, 1, 12, 14, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["13:00", "2027-01-12T13:00/PT15M", "2027-01-12T13:15Z/PT1H", "2027-01-12T13:00Z/PT5M"]
)
def test_what_is_no_contract(text):
    with pytest.raises(ValueError, match=r"contract|zone|multiple"):
        Contract(text)


async def test_values_are_exact_both_ways_and_fit_pandas(server, token):
    starts = pd.date_range("2027-01-12 14:00", periods=2, freq="15min", tz="Europe/Paris")
    async with Client(server.url, token) as client:
        first = await client.request("fr", "DE", {HOUR: Decimal("0.29")})
        await client.request("FR", "DE", pd.Series([1.1, 2.2], starts), type="AON")
        assert (first.status, first.legs[0].mw) == ("full", Decimal("0.29"))
        assert first.time <= await client.now()
        held = pd.DataFrame(await client.positions("FR", "DE", date(2027, 1, 12)))
        assert held.set_index("start").net[starts[1]] == Decimal("2.49")
        hours = pd.DataFrame(await client.capacity("FR", "DE", DAY, minutes=60))
        assert list(hours.state[-1:]) == ["open"]
        history = pd.DataFrame(
            row for result in await client.allocations() for row in result.rows()
        )
        assert list(history.mw) == [Decimal("0.29"), Decimal("1.1"), Decimal("2.2")]
        for bad in Decimal("0.001"), Decimal("NaN"), 0.1 + 0.2:
            with pytest.raises(RefusedError, match="mw") as refused:
                await client.request("FR", "DE", {Q1: bad})
            assert refused.value.code == "bad_request"


async def test_an_hourly_series_is_never_taken_for_quarter_hours(server, token):
    starts = pd.date_range("2027-01-12 14:00", periods=2, freq="h", tz="Europe/Paris")
    async with Client(server.url, token) as client:
        with pytest.raises(ValueError, match="minutes=60"):
            await client.request("FR", "DE", pd.Series([1, 2], starts))
        result = await client.request("FR", "DE", pd.Series([1, 2], starts), minutes=60)
        assert [(row["source"], row["target"], row["contract"]) for row in result.rows()] == [
            ("FR", "DE", f"{DAY}T13:00Z/PT60M"),
            ("FR", "DE", f"{DAY}T14:00Z/PT60M"),
        ]
        for day in pd.Timestamp(DAY), pd.Timestamp("2027-01-11T23:30Z"), await client.now():
            assert sum(row.net for row in await client.positions("FR", "DE", day)) == 12


async def test_legs_in_the_wrong_shape_are_never_sent(server, token):
    frames = pd.Series([5]), pd.DataFrame({"contract": [Q1], "mw": [5]})
    async with Client(server.url, token) as client:
        for legs in Q1, (Q1, 5), [{"contract": Q1, "mw": 5}], [(Q1, 5), (Q2,)], *frames:
            with pytest.raises(TypeError, match="give legs as"):
                await client.request("FR", "DE", legs)
        only = await client.request("FR", "DE", [(Q1, 5), [Q1, 6]])
        assert [result.seq for result in await client.allocations()] == [only.seq]


async def test_what_was_unanswered_is_resent_in_order_and_counts_once(server, token):
    async with Relay(server.port) as relay, Client(relay.url, token) as client:
        relay.deaf = True
        calls = asyncio.gather(*(client.request("FR", "DE", {Q1: n}) for n in range(1, 101)))
        await until(lambda: len(results(server, token)) == 100)
        late = asyncio.ensure_future(client.request("FR", "DE", {Q1: 101}))
        relay.cut()
        answers = [*await calls, await late]
    assert [answer.legs[0].mw for answer in answers] == list(range(1, 102))
    assert [answer.seq for answer in answers] == [row["seq"] for row in results(server, token)]


async def test_any_command_is_resent_safely(server):
    async with Relay(server.port) as relay, Client(relay.url, server.operator) as client:
        relay.deaf, seq = True, server.do("status")["seq"]
        steps = {"start": "2027-01-20T00:00Z", "resolution": "PT15M", "mw": [Decimal(1)]}
        setting = asyncio.ensure_future(client.call("set_capacity", FR_DE, **steps))
        await until(lambda: server.do("status")["seq"] > seq)
        relay.cut()
        assert await setting == {"op": "ok"}
    assert server.do("status")["seq"] == seq + 1


async def test_a_rate_limit_does_not_pass_for_a_refusal_of_what_has_counted(server):
    token = server.register("SLOW", rate_limit=2)
    async with Relay(server.port) as relay, Client(relay.url, token) as client:
        relay.deaf = True
        calls = asyncio.gather(*(client.request("FR", "DE", {Q1: 1}) for _ in range(2)))
        await until(lambda: len(results(server, token)) == 2)
        relay.cut()
        assert [answer.status for answer in await calls] == ["full", "full"]


async def test_giving_up_names_the_id_that_settles_the_doubt(server, token):
    async with Relay(server.port) as relay, Client(relay.url, token, retry_seconds=0.2) as client:
        relay.deaf = True
        asking = asyncio.ensure_future(client.request("FR", "DE", {Q1: 7}))
        await until(lambda: results(server, token))
        relay.stop()
        with pytest.raises(ConnectionLostError, match="may have counted") as lost:
            await asking
        with pytest.raises(ConnectionLostError):
            await client.event()
    async with Client(server.url, token) as client:
        again = await client.request("FR", "DE", {Q1: 7}, id=lost.value.id)
    assert [row["seq"] for row in results(server, token)] == [again.seq]


async def test_a_call_that_is_cancelled_while_it_waits_is_never_sent(server, token):
    async with Relay(server.port) as relay, Client(relay.url, token) as client:
        server.process.send_signal(signal.SIGSTOP)
        try:
            relay.cut()
            await until(lambda: client.url is None)
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(client.request("FR", "DE", {Q1: 1}), 0.05)
        finally:
            server.process.send_signal(signal.SIGCONT)
        assert await client.allocations() == []


async def test_a_silent_server_is_left_for_another(server, token):
    async with (
        Relay(server.port) as one,
        Relay(server.port) as other,
        Client([one.url, other.url], token, silence_seconds=0.5) as client,
    ):
        silent = one if client.url == one.url else other
        silent.deaf = True
        answer = await client.request("FR", "DE", {Q1: 1})
        assert client.url != silent.url
    assert [row["seq"] for row in results(server, token)] == [answer.seq]


@pytest.mark.parametrize("op", ["status", "request"])
async def test_a_silent_server_is_left_as_soon_as_another_serves(server, token, op):
    async with (
        Relay(server.port) as one,
        Relay(server.port) as other,
        Client([one.url, other.url], token, silence_seconds=1e6) as client,
        asyncio.timeout(60),
    ):
        silent = one if client.url == one.url else other
        silent.deaf = True
        await (client.now() if op == "status" else client.request("FR", "DE", {Q1: 1}))
        assert client.url != silent.url


async def test_a_second_address_of_the_same_server_is_no_successor(server, nobody, monkeypatch):
    monkeypatch.setattr(dialing, "_GLANCE_SECONDS", 60)
    async with Relay(server.port) as relay, standby(False) as waiting:
        dialer = dialing.Dialer([server.url, relay.url, waiting, nobody], None, None, 5)
        assert [await dialer.replaced(url) for url in dialer.urls] == [False, False, True, True]
        await dialer.close()


@pytest.mark.parametrize("over_websocket", [False, True])
async def test_standbys_and_dead_addresses_are_passed_over(server, nobody, over_websocket):
    async with standby(over_websocket) as waiting:
        async with Client([waiting, nobody, server.url]) as client:
            assert client.url == server.url
        with pytest.raises(ConnectionLostError, match=r"elsewhere|503"):
            await Client([waiting, nobody], retry_seconds=0.2).__aenter__()


async def test_subscriptions_and_a_login_are_restored(server, token):
    async with Relay(server.port) as relay, Client(relay.url) as client:
        await client.call("login", token=token)
        for topic in "capacity", "positions":
            await client.call("subscribe", FR_DE, topic=topic)
            assert (await client.event())["topic"] == topic
        await client.call("unsubscribe", topic="capacity")
        relay.cut()
        event = await client.event()
        assert (event["op"], event["topic"]) == ("snapshot", "positions")
        await client.request("FR", "DE", {Q1: 3})
        assert [row["net"] for row in (await client.event())["contracts"]] == [3]


async def test_events_that_nobody_reads_give_way_to_a_snapshot(server, token, monkeypatch):
    monkeypatch.setattr(client_module, "UNREAD_EVENTS", 1)
    async with Client(server.url, token) as client:
        await client.call("subscribe", FR_DE, topic="positions")
        await until(lambda: client._events)
        await client.request("FR", "DE", {Q1: 3})
        await until(lambda: client._events and client._events[0]["contracts"])
        event = await client.event()
        assert (event["op"], event["contracts"][0]["net"]) == ("snapshot", 3)


async def test_the_book_catches_up_on_what_it_missed(server, token):
    async with Relay(server.port) as relay, Client(relay.url, token) as client:
        book = await client.book()
        before = book.available("FR", "10Y1001A1001A82H", Q2)
        await client.request("FR", "DE", {Q2: 5})
        assert {(row.source, row.contract) for row in await book.changed()} == {
            ("FR", Q2),
            ("DE", Q2),
        }
        assert book.available("FR", "DE", Q2) == before - 5
        relay.deaf = True
        server.offer([-4], "2027-01-12T13:45Z")
        relay.cut()
        await until(lambda: book.seq == server.do("status")["seq"])
        assert float(book.available("fr", "de", HOUR)) == server.book(resolution="PT60M")[HOUR]
        assert book.available("FR", "DE", contract("13:00", day="2027-01-13")) is None
        assert len(pd.DataFrame(book.rows())) == 2 * 96
    assert not book.connected


async def test_a_closed_book_is_let_go(server):
    async with Client(server.url) as client:
        book = await client.book()
        await book.close()
        book = weakref.ref(book)
        await client.now()  # the loop forgets the book's cancelled timers
        gc.collect()
        assert book() is None


async def test_closing_is_finished_even_if_it_is_cancelled(server):
    client = await Client(server.url).__aenter__()
    links = client._link, (await client.book())._link
    closing = asyncio.create_task(client.__aexit__())
    await asyncio.sleep(0)
    closing.cancel()
    await asyncio.wait([closing])
    assert [link._dialer._session.closed for link in links] == [True, True]


async def test_the_blocking_twin_works_inside_a_notebooks_event_loop(server, token):
    with BlockingClient(server.url, token) as client:
        assert client.request("FR", "DE", {Q1: 1}).status == "full"


def test_a_private_authority_is_trusted_only_when_given(servers):
    authority, trust, server = trustme.CA(), ssl.create_default_context(), servers()
    authority.configure_trust(trust)
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(server.folder / "server.crt")
    issued.private_key_pem.write_to_path(server.folder / "server.key")
    server.set("listen", tls_certificate="server.crt", tls_key="server.key").start()
    with pytest.raises(ConnectionLostError, match="certificate"):
        BlockingClient(server.url, server.operator)
    with BlockingClient(server.url, server.operator, ssl=trust) as client:
        assert client.call("status")["you"]["roles"] == ["operator"]


async def test_a_message_too_large_for_a_frame_goes_over_http(server):
    series = {**FR_DE, "start": "2027-02-01T00:00Z", "resolution": "PT15M", "mw": [10000.25] * 960}
    async with Client(server.url, server.operator) as client:
        reply = await client.call("load_capacity", series=[series] + [series | {"to": "ES"}] * 130)
    assert reply["loaded"]
    assert set(server.book(day="2027-02-03").values()) == {10000.25}


def test_the_blocking_twin_outlives_a_killed_server(servers):
    server = servers().start()
    server.offer(10)
    with BlockingClient(server.url, server.register("A"), retry_seconds=120) as client:
        book = client.book("FR", "DE")
        client.request("FR", "DE", {Q1: 4})
        server.kill()
        server.start(server.port)
        assert client.request("FR", "DE", {Q1: 9}).legs[0].mw == 6
        while book.available("FR", "DE", Q1) != 0:
            book.changed(60)
        with pytest.raises(TimeoutError):
            client.event(0.01)
        with pytest.raises(RefusedError, match="forbidden"):
            client.positions("FR", "DE", DAY, participant=eic("B"))
    with pytest.raises(ConnectionLostError, match="closed"):
        client.now()


def test_no_server_and_a_wrong_token_are_told_at_once(server, nobody):
    with pytest.raises(ConnectionLostError, match="cannot reach"):
        BlockingClient(nobody, retry_seconds=1e6)
    with pytest.raises(RefusedError, match="unauthorized"):
        BlockingClient(server.url, "wrong", retry_seconds=1e6)


def test_the_command_takes_several_addresses(server, nobody):
    assert nobody in refusal(tieline("notices", "--url", nobody))
    assert tieline("notices", "--url", f"{nobody}, {server.url}").returncode == 0


@pytest.mark.parametrize("code", pages.blocks("docs/client.md", "python"), ids=lambda _: "example")
def test_the_manual(server, token, code):
    pages.check_python(code, server, token)
