"""No message makes the server fail, and what it accepts it can recover and verify."""

import json
import shutil
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway import wire
from gateway.fields import Message
from persistence.disk import LocalDisk
from tests import stored
from tests.fuzz import CORPUS, FACTOR
from tests.fuzz.mutations import mutated, spliced
from tests.support.inprocess import InProcess
from tests.support.journals import payloads_of, replace_journal

ANSWERS = stored.answers(CORPUS)
STEPS = ANSWERS["commands"] + ANSWERS["queries"]
LAST_OF_EACH = {step["message"]["op"]: step for step in STEPS}
FRAMES = [json.dumps(step["message"]).encode() for step in LAST_OF_EACH.values()]
FRAMES += [b"[%b]" % b",".join(FRAMES[n : n + 3]) for n in range(0, len(FRAMES), 3)]


@settings(max_examples=500 * FACTOR)
@given(st.sampled_from(FRAMES).flatmap(spliced) | st.binary())
def test_any_bytes_are_read_as_messages_or_as_errors_that_can_be_sent(frame):
    found = wire.read_frame(frame)
    body = wire.read_body(wire.PUBLIC["request"], frame)
    for message in [*(found if isinstance(found, list) else [found]), body]:
        if not isinstance(message, Message):
            reply = json.loads(wire.error(message.id, message.declined))
            assert reply["code"] in ("bad_request", "too_large")


@pytest.fixture(scope="module")
def payloads(tmp_path_factory):
    return payloads_of(LocalDisk(stored.unpack(CORPUS, tmp_path_factory.mktemp("corpus"))))


@pytest.mark.parametrize("op", LAST_OF_EACH)
def test_variants_of_a_message_in_the_market_that_took_it(op, payloads, tmp_path):
    step, random = LAST_OF_EACH[op], Random(op)
    for _ in range(FACTOR):
        replace_journal(LocalDisk(tmp_path), [p for p in payloads if p[1] <= step["after"]])
        market = InProcess(tmp_path, step["now"], toml=(CORPUS / "tieline.toml").read_text())
        for n in range(40):
            message = mutated(step["message"] | {"id": f"variant-{n}"}, random)
            if op == "set_clock" and str(message).count("2099"):
                continue  # a valid leap of 26,000 midnights is only slow
            for reply in _each(market.send(step["token"], message)):
                assert reply.get("code") != "internal", message
        market.audit()
        shutil.rmtree(tmp_path / "journal")


def _each(reply):
    return reply if isinstance(reply, list) else [reply]
