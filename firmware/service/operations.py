"""The operation behind each request. No operation can fire the bomb."""

from __future__ import annotations

import logging
import sqlite3
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import msgspec

from firmware.control.faults import Blocked
from firmware.errors import BadInput, BombcalError, Refused
from firmware.laboratory.requests import Adopt, Arguments, Calibrate, Exclude, Finish
from firmware.laboratory.workflow import Laboratory
from firmware.records.database import storage_error
from firmware.records.entries import Run
from firmware.service import protocol as p
from firmware.service.station import Station
from firmware.service.status import State
from firmware.validation import checked, suggestion

GetLaboratory = Callable[[], Laboratory]
Operation = tuple[type[msgspec.Struct], Callable[[Any], object]]
"""The type of an operation's arguments, and the function that is called with them."""
_log = logging.getLogger(__name__)


def laboratory_operations(laboratory: GetLaboratory) -> dict[str, Operation]:
    """`laboratory` opens the records at first use, so that an abort never waits for the disk."""
    fields = msgspec.structs.asdict
    return {
        "records": (Arguments, lambda a: laboratory().location()),
        "instrument": (Arguments, lambda a: laboratory().instrument()),
        "runs": (p.Listing, lambda a: laboratory().store.rows(**fields(a))),
        "record": (p.RunNumber, lambda a: laboratory().record(a.run)),
        "readings": (p.Series, lambda a: laboratory().store.readings(**fields(a))),
        "events": (p.Series, lambda a: laboratory().store.events(**fields(a))),
        "finish": (Finish, lambda a: laboratory().finish(a)),
        "exclude": (Exclude, lambda a: laboratory().exclude(a)),
        "advise": (p.Advise, lambda a: laboratory().advise(a.sample)),
        "queue": (Arguments, lambda a: laboratory().store.queue()),
        "enqueue": (p.Enqueue, lambda a: laboratory().enqueue(a.samples)),
        "dequeue": (p.Dequeue, lambda a: laboratory().dequeue(a.number)),
        "bombs": (Arguments, lambda a: laboratory().bombs()),
        "save_bomb": (p.SaveBomb, lambda a: laboratory().save_bomb(a.fields, a.new)),
        "bomb_history": (p.Serial, lambda a: laboratory().store.bomb_entries(a.serial)),
        "calibration": (Calibrate, lambda a: laboratory().calibration(a)),
        "adopt": (Adopt, lambda a: laboratory().adopt(a)),
    }


def station_operations(station: Station, laboratory: GetLaboratory) -> dict[str, Operation]:
    def start(arguments: p.Start) -> Run:
        if arguments.sample is not None:
            if arguments.queued is not None:
                raise BadInput("Give a sample or an entry of the queue, not both.")
            return station.start(laboratory().store, arguments.sample)
        entry = laboratory().queued(arguments.queued)
        return station.start(laboratory().store, entry.sample, entry.number)

    def command(action: Callable[[Any], None], arguments: Any) -> State:
        with station.commanding():
            action(arguments)
        return station.status()

    def vent(_: Arguments) -> None:
        if station.instrument.pins.vent is None:
            raise Refused("This build has no vent valve. Open the bomb's own valve, slowly.")
        sequence.vent()

    sequence = station.controller.sequence
    return laboratory_operations(laboratory) | {
        "status": (Arguments, lambda a: station.status()),
        "instrument": (Arguments, lambda a: station.instrument),
        "start": (p.Start, start),
        "filled": (p.Filled, partial(command, lambda a: sequence.confirm_filled(a.gauge_mpa))),
        "emptied": (Arguments, partial(command, lambda a: sequence.confirm_emptied())),
        "abort": (Arguments, partial(command, lambda a: sequence.abort())),
        "ack": (Arguments, partial(command, lambda a: sequence.acknowledge())),
        "warm": (p.Warm, partial(command, lambda a: sequence.warm(a.for_s))),
        "vent": (Arguments, partial(command, vent)),
    }


def answer(operations: Mapping[str, Operation], line: bytes) -> bytes:
    """The answer is one line of JSON, whatever the request contains."""
    try:
        result = msgspec.json.encode(_perform(operations, line), enc_hook=float)
        return msgspec.json.encode(p.Answer(True, msgspec.Raw(result))) + b"\n"
    except BombcalError as error:
        return refusal(error)
    except sqlite3.Error as error:
        _log.error("The records cannot be used: %s", error)
        return refusal(storage_error(error))
    except Exception:
        _log.exception("A request failed")
        return refusal(Refused("The service had an internal error. See its log for details."))


def refusal(error: BombcalError) -> bytes:
    fault = error.fault if isinstance(error, Blocked) else None
    failed = p.Answer(False, error=str(error), status=error.exit_status, fault=fault)
    return msgspec.json.encode(failed) + b"\n"


def _perform(operations: Mapping[str, Operation], line: bytes) -> object:
    try:
        request = checked(p.Request, msgspec.json.decode(line), "The message")
    except msgspec.ValidationError as error:
        raise BadInput("A number in the message is too large.") from error
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        cause = "nested too deeply" if isinstance(error, RecursionError) else "not valid UTF-8 JSON"
        raise BadInput(f'The message is {cause}. Send lines such as {{"op": "status"}}.') from error
    if request.op not in operations:
        advice = suggestion(request.op[:40], list(operations))
        raise BadInput(f"There is no operation {request.op[:40]!r} here; {advice}")
    kind, action = operations[request.op]
    return action(checked(kind, request.args, f"The request {request.op}"))
