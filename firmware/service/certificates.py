"""A client's part in a certificate: the service stores it, and the client writes its file."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from msgspec.structs import asdict

from firmware.errors import BadInput
from firmware.laboratory.certificates import CertificateState
from firmware.laboratory.requests import Certify
from firmware.records.certificate import Certificate
from firmware.reports.files import write_certificate
from firmware.service.client import Client


def issue_certificate(client: Client, request: Certify, path: Path) -> CertificateState:
    arguments = asdict(request)
    draft = client.call("certify", Certificate, **arguments | {"preview": True})
    shown = {"digest": draft.digest, "records_digest": draft.records_digest}
    _write(client, draft, path, lambda: client.call("certify", **arguments | shown))
    return _state(client, draft.number)


def reprint_certificate(client: Client, number: int, path: Path) -> CertificateState:
    state = _state(client, number)
    _write(client, state.certificate, path, lambda: None)
    return state


def _state(client: Client, number: int) -> CertificateState:
    return client.call("certificates", list[CertificateState], number=number)[0]


def _write(
    client: Client, certificate: Certificate, path: Path, issue: Callable[[], object]
) -> None:
    font = None
    with suppress(BadInput):  # The records remain usable without a valid instrument file.
        font = client.call("instrument")["certificate"]["font"]
    write_certificate(client.records_file(), path, certificate, font, issue)
