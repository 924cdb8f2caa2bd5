"""Several tokens each, rotation, revocation, and the record of who did what."""

from matching import limits
from tests.support.messages import eic


def works(market, *tokens):
    return [market.send(token, {"op": "status"})["op"] == "ok" for token in tokens]


def code(market, token, op, **fields):
    return market.send(token, {"op": op, **fields}).get("code")


def test_each_token_is_revoked_by_itself(market):
    first = market.register("A")
    second = market.do("issue_token", None, first, name="robot")["token"]
    assert code(market, first, "issue_token", name="robot") == "conflict"
    assert [row["name"] for row in market.do("tokens", None, second)["tokens"]] == [
        "first",
        "robot",
    ]
    market.do("revoke_token", participant=eic("A"), name="first")
    market.restart()
    assert works(market, first, second) == [False, True]
    assert code(market, second, "revoke_token", name="first") == "not_found"
    notice = market.do("notices", None, second)["notices"][-1]
    assert notice["text"] == "The token 'first' was revoked by an operator."


def test_a_rotated_token_works_for_its_grace_and_no_longer(market):
    old = market.register("A")
    new = market.do("rotate_token", None, old, name="first", grace_seconds=60)["token"]
    market.at("2027-01-12T04:01Z")
    assert works(market, old, new) == [True, True]
    market.clock.instant += 1_000_000  # with no turn between: the timer must come first
    assert works(market, old, new) == [False, True]
    newer = market.do("rotate_token", None, new, name="first", grace_seconds=60)["token"]
    newest = market.do("rotate_token", None, newer, name="first")["token"]
    assert works(market, new, newer, newest) == [False, False, True]


def test_revoking_a_name_ends_its_grace_too(market):
    old = market.register("A")
    new = market.do("rotate_token", None, old, name="first", grace_seconds=60)["token"]
    market.do("revoke_token", None, new, name="first")
    assert works(market, old, new) == [False, False]


def test_a_token_is_shown_once_and_never_stored(market):
    message = {"op": "issue_token", "id": "once", "name": "shift-a"}
    token = market.send(market.operator, message)["token"]
    assert market.send(market.operator, message) == {"op": "ok", "id": "once", "name": "shift-a"}
    stored = b"".join(path.read_bytes() for path in market.disk.root.rglob("*") if path.is_file())
    assert b"shift-a" in stored
    assert token.encode() not in stored


def test_nobody_but_an_operator_reaches_another_account(market):
    trader = market.register("A", "trader", "desk")
    market.register("B")
    for whose in eic("B"), "operators":
        assert code(market, trader, "tokens", participant=whose) == "forbidden"
        for op in "issue_token", "rotate_token", "revoke_token":
            assert code(market, trader, op, participant=whose, name="first") == "forbidden"


def test_the_last_operator_cannot_be_locked_out(market):
    assert code(market, market.operator, "revoke_token", name="operator.token") == "conflict"
    tso = market.register("TSO", "operator")
    market.do("revoke_token", None, tso, participant="operators", name="operator.token")
    market.restart()  # the folder's file does not bring it back
    assert works(market, market.operator, tso) == [False, True]
    me = {"participant": eic("TSO")}
    assert code(market, tso, "update_participant", roles=["trader"], **me) == "conflict"
    assert code(market, tso, "withdraw", ground="own_request", reason="x", **me) == "conflict"


def test_an_account_has_only_so_many(market):
    token = market.register("A")
    asked = [{"op": "issue_token", "name": f"{n}"} for n in range(limits.TOKENS_PER_PARTICIPANT)]
    assert [reply.get("code") for reply in market.send(token, asked)][-2:] == [None, "too_large"]
    assert code(market, token, "rotate_token", name="first") is None


def test_the_journal_says_which_operator_did_what(market):
    night = market.do("issue_token", name="night shift")["token"]
    market.do("halt", None, night, reason="works")
    trader = market.register("A")
    market.do("ask_to_leave", None, trader, reason="not an operator's deed")
    market.do("revoke_token", name="night shift")
    first = market.do("audit", limit=3)
    actions = first["actions"] + market.do("audit", after=first["next"])["actions"]
    assert [(row["token"], row["operation"]) for row in actions] == [
        ("", "admit_operator"),
        ("operator.token", "issue_token"),
        ("night shift", "halt"),
        ("operator.token", "register"),
        ("operator.token", "revoke_token"),
    ]
    assert (actions[0]["fields"], actions[2]["fields"]) == ({}, {"reason": "works"})
