"""Running one command against the market, safely repeatable. Live traffic and `verify` both use this."""

import hashlib

import msgspec

from gateway import wire
from gateway.fields import Message, parse_value, write_value
from gateway.registry import OPERATION_OF, OPERATIONS, Call
from gateway.results import Writer
from matching import refusals
from matching.changes import Command, Records
from matching.errors import Declined
from matching.kernel.layout import OTHER
from matching.market import Market
from matching.orders import Record
from matching.participants import PARTICIPANTS, SERVER

_encode = msgspec.json.Encoder(enc_hook=write_value, order="deterministic").encode


def execute(call: Call, message: Message) -> tuple[bytes, bool]:
    """Decide a command. Returns the reply, and whether it is a new success rather than a retry."""
    return _execute(call, message, _encode(message))


def _execute(call: Call, message: Message, fields: bytes) -> tuple[bytes, bool]:
    market, operation = call.market, OPERATION_OF[type(message)]
    sender, id = call.caller.number if call.caller else SERVER, message.id
    # Fields are normalised by now, so equal text means equal values.
    digest = int.from_bytes(hashlib.sha256(fields).digest()[:8], signed=True)
    # For a request, retry and role are the kernel's to check, as for those that come in batches.
    if operation.reply is not Record:
        if id is not None and (known := market.ledger.by_id(sender, id)):
            if (known.purpose, known.reference) != (OTHER, digest):
                raise refusals.id_reused(id)
            return known.reply, False
        call.require(operation.roles, operation.name)
    market.begin(call.now)
    call.now, succeeded = market.now, True
    try:
        outcome = operation.handler(call, message)
        if isinstance(outcome, Record):
            reply = Writer(market.grid).one(outcome)
            if outcome.seq != market.next_seq:
                market.abort()
                return reply, False
        else:
            reply = wire.reply(id, outcome)
            if id is not None:
                note = Record(
                    market.now,
                    sender,
                    sender,
                    OTHER,
                    0,
                    0,
                    0,
                    digest,
                    id,
                    (),
                    market.next_seq,
                    (),
                    reply,
                )
                market.change(Records(note.packed()))
    except Exception as error:
        if not (isinstance(error, Declined) and error.journalled):
            market.abort()
            raise
        reply, succeeded = wire.error(id, error), False
    market.commit(sender, call.token, operation.name, fields, call.minted, reply)
    return reply, succeeded


def message_of(command: Command) -> Message:
    """What a stored command said."""
    return msgspec.json.decode(
        command.fields, type=OPERATIONS[command.op].fields, dec_hook=parse_value
    )


def execute_again(market: Market, command: Command) -> None:
    """With its fields as they are stored: today's encoding would spell out any added since."""
    caller = market[PARTICIPANTS].get(command.sender)
    call = Call(market, command.ts, caller, command.token, command.minted)
    _execute(call, message_of(command), command.fields)
