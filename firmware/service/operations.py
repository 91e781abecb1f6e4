"""The operation behind each request. No operation can fire the bomb."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
from msgspec.structs import replace

from firmware.control.faults import Blocked
from firmware.errors import BadInput, BombcalError, Refused
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.outbox import note_selected
from firmware.laboratory.requests import (
    Adopt,
    Arguments,
    Calibrate,
    Certify,
    Exclude,
    Finish,
    Recover,
    WhichSample,
)
from firmware.laboratory.workflow import Laboratory
from firmware.records.damage import Damaged, collecting, warnings_of
from firmware.records.entries import Calibration, Run, StoredReading
from firmware.records.material import MaterialEntry
from firmware.records.sample import MOST_QUEUED, Queued, Sample
from firmware.records.views import Record
from firmware.reports import lims
from firmware.reports.certificate import compose
from firmware.service import protocol as p
from firmware.service.status import State
from firmware.validation import checked, suggestion

if TYPE_CHECKING:  # A command that works on the records alone need not load the drivers.
    from firmware.service.station import Station

T = TypeVar("T", Record, Calibration)
GetLaboratory = Callable[[], Laboratory]
Operation = tuple[type[msgspec.Struct], Callable[[Any], object]]
"""The type of an operation's arguments, and the function that is called with them."""
_log = logging.getLogger(__name__)


def laboratory_operations(laboratory: GetLaboratory) -> dict[str, Operation]:
    """`laboratory` opens the records at first use, so that an abort never waits for the disk."""
    fields = msgspec.structs.asdict

    def delivering(change: Callable[[Any], T]) -> Callable[[Any], T]:
        """After a change to the results, write the files that are due for the LIMS."""

        def perform(arguments: Any) -> T:
            changed: T = change(arguments)
            _, problem = lims.deliver(laboratory().store, laboratory().routine())
            if problem and isinstance(changed, Record):
                return replace(changed, notices=(*changed.notices, problem))
            return changed

        return perform

    def deliver(selection: p.Deliver) -> list[str]:
        store, routine = laboratory().store, laboratory().routine()
        if routine.lims_folder is None:
            raise Refused("No LIMS folder is set. Give routine.lims_folder in the instrument file.")
        if selection != p.Deliver():
            note_selected(store, selection)
        written, problem = lims.deliver(store, routine)
        if problem:
            raise Refused(problem)
        return list(map(str, written))

    unsent: list[Sample] = []

    def enqueue(arguments: p.Enqueue) -> list[Queued]:
        samples = [*unsent, *arguments.samples]
        unsent.clear()
        if len(samples) > MOST_QUEUED:
            raise BadInput(f"At most {MOST_QUEUED} samples can be queued at once. None is queued.")
        if arguments.more:
            unsent.extend(samples)
            return []
        return laboratory().enqueue(samples)

    def material_history(arguments: p.MaterialName) -> list[MaterialEntry]:
        return [
            e for e in laboratory().store.material_entries() if e.material.name == arguments.name
        ]

    return {
        "records": (Arguments, lambda a: laboratory().location()),
        "instrument": (Arguments, lambda a: laboratory().instrument()),
        "runs": (p.Listing, lambda a: Assessor(laboratory().store).rows(**fields(a))),
        "record": (p.RunNumber, lambda a: laboratory().record(a.run)),
        "readings": (p.Series, lambda a: laboratory().store.readings(**fields(a))),
        "events": (p.Series, lambda a: laboratory().store.events(**fields(a))),
        "finish": (Finish, delivering(lambda a: laboratory().finish(a))),
        "exclude": (Exclude, delivering(lambda a: laboratory().exclude(a))),
        "recover": (Recover, lambda a: laboratory().recover(a)),
        "sample": (WhichSample, lambda a: laboratory().determination(a)),
        "certify": (Certify, lambda a: laboratory().certify(a, compose)),
        "certificates": (p.Certificates, lambda a: laboratory().certificates(a.number, a.limit)),
        "day": (p.WhichDay, lambda a: laboratory().day(a.day)),
        "deliver": (p.Deliver, deliver),
        "readiness": (Arguments, lambda a: laboratory().readiness()),
        "advise": (p.Advise, lambda a: laboratory().advise(a.sample)),
        "queue": (Arguments, lambda a: laboratory().store.queue()),
        "enqueue": (p.Enqueue, enqueue),
        "dequeue": (p.Dequeue, lambda a: laboratory().dequeue(a.number)),
        "bombs": (Arguments, lambda a: laboratory().bombs()),
        "save_bomb": (p.SaveEntry, lambda a: laboratory().save_bomb(**fields(a))),
        "bomb_history": (p.Serial, lambda a: laboratory().store.bomb_entries(a.serial)),
        "materials": (Arguments, lambda a: laboratory().materials()),
        "save_material": (p.SaveEntry, lambda a: laboratory().save_material(**fields(a))),
        "determine_aid": (p.DetermineAid, lambda a: laboratory().determine_aid(**fields(a))),
        "material_history": (p.MaterialName, material_history),
        "calibration": (Calibrate, lambda a: laboratory().calibration(a)),
        "adopt": (Adopt, delivering(lambda a: laboratory().adopt(a))),
    }


def station_operations(
    station: Station, laboratory: GetLaboratory, uid: int | None = None
) -> dict[str, Operation]:
    """`uid` is the client's Unix user."""

    def start(arguments: p.Start) -> Run:
        sample, queued = arguments.sample, None
        station.require_recording()
        if sample is not None and arguments.queued is not None:
            raise BadInput("Give a sample or an entry of the queue, not both.")
        if sample is None:
            entry = laboratory().queued(arguments.queued)
            sample, queued = entry.sample, entry.number
        sample = replace(sample, operator=arguments.operator or sample.operator)
        station.instrument.routine.require_name(sample.operator)
        return station.start(laboratory().store, sample, queued)

    def command(name: str, action: Callable[[Any], None], arguments: Any) -> State:
        with station.commanding():
            run, time_s = sequence.plan.run if sequence.plan else None, sequence.time_s
            action(arguments)
        station.log_command(name, uid, run, time_s)
        return station.status()

    def vent(_: Arguments) -> None:
        if station.instrument.pins.vent is None:
            raise Refused("This build has no vent valve. Open the bomb's own valve, slowly.")
        sequence.vent()

    def readings(arguments: p.Series) -> list[StoredReading]:
        if arguments.run is None:
            station.recorder.catch_up()
        return laboratory().store.readings(arguments.run, arguments.after, arguments.limit)

    def recover(arguments: Recover) -> Record:
        record, health = laboratory().recover(arguments), station.health
        health.recoverable = tuple(run for run in health.recoverable if run != record.row.run)
        return record

    sequence = station.controller.sequence
    commands: dict[str, tuple[type[msgspec.Struct], Callable[[Any], None]]] = {
        "filled": (p.Filled, lambda a: sequence.confirm_filled(a.gauge_mpa)),
        "emptied": (Arguments, lambda a: sequence.confirm_emptied()),
        "abort": (Arguments, lambda a: sequence.abort()),
        "ack": (Arguments, lambda a: sequence.acknowledge()),
        "warm": (p.Warm, lambda a: sequence.warm(a.for_s)),
        "vent": (Arguments, vent),
    }
    return laboratory_operations(laboratory) | {
        "status": (Arguments, lambda a: station.status()),
        "instrument": (Arguments, lambda a: station.instrument),
        "start": (p.Start, start),
        "readings": (p.Series, readings),
        "recover": (Recover, recover),
        **{name: (kind, partial(command, name, act)) for name, (kind, act) in commands.items()},
    }


def answer(
    operations: Mapping[str, Operation], line: bytes, station: Station | None = None
) -> bytes:
    """The answer is one line of JSON, whatever the request contains."""
    with collecting() as damage:
        try:
            result = msgspec.json.encode(_perform(operations, line), enc_hook=float)
            warnings = (*warnings_of(damage), *(station.unstored() if station else ()))
            return (
                msgspec.json.encode(p.Answer(True, msgspec.Raw(result), warnings=warnings)) + b"\n"
            )
        except BombcalError as error:
            damage += [error] if isinstance(error, Damaged) else []
            return refusal(error)
        except Exception:
            _log.exception("A request failed")
            return refusal(Refused("The service had an internal error. See its log for details."))
        finally:
            if station is not None:
                for each in damage:
                    station.health.note_damage(each)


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
