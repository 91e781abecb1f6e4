"""Issue certificates, and find out which of them are still current."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from hashlib import sha256
from typing import Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.determination import Determination, find_determination
from firmware.laboratory.requests import Certify
from firmware.records.certificate import Certificate, Wording
from firmware.records.damage import strictly, tolerated
from firmware.records.entries import ProbeChange
from firmware.records.store import Store
from firmware.records.views import Agreement

Compose = Callable[[Certificate, Determination, ProbeChange | None, Instrument], Wording]
_NOT_REPORTABLE = {
    Agreement.NO_RESULT: "has no valid burn. Run it again",
    Agreement.PRELIMINARY: "has a preliminary run. Finish that run, or exclude it with a reason",
    Agreement.FAILED: "has burns that disagree. `bombcal sample` says what to do next",
}


class CertificateState(Struct, frozen=True):
    """*Outdated* means that its results or verdicts have changed, and no new one is issued yet."""

    certificate: Certificate
    status: Literal["current", "outdated", "superseded"]
    superseded_by: int | None = None


def certify(
    store: Store, request: Certify, now: datetime, issuer: Instrument | None, compose: Compose
) -> Certificate:
    """If nothing has changed since the last certificate, that one is returned."""
    with strictly(), store.snapshot() if request.preview else store.transaction():
        found = find_determination(Assessor(store), request.sample_id, request.run)
        if not found.reportable:
            name = found.sample_id or f"Run {found.number}"
            raise Refused(
                f"No certificate is issued, because {name} {_NOT_REPORTABLE[found.status]}."
            )
        issuer = issuer or found.run.instrument
        covering = store.certificates_of(record.row.run for record in found.records)
        current = [c for c in covering if _is_of(c, found) and _successor(store, c) is None]
        customers = [each.customer for each in current] + [found.customer]
        draft = Certificate(
            number=store.next_certificate(),
            issued_utc=now,
            sample_id=found.sample_id,
            versions={record.row.run: record.results[-1].version for record in found.records},
            evidence=_evidence(found),
            customer=request.customer.strip() or next(filter(None, customers), ""),
            authorised_by=request.authorised_by.strip(),
            supersedes=tuple(each.number for each in current),
            wording=Wording("", "", (), ()),
            digest="",
            user=store.user,
            records_digest=store.digest(request.records_digest),
        )
        wording = compose(draft, found, _probe_calibration(store, found.runs[0]), issuer)
        certificate = replace(draft, wording=wording, digest=wording.digest)
        if len(current) == 1 and _is_same(current[0], certificate):
            certificate = current[0]
        else:
            issuer.routine.require_name(draft.authorised_by, "--authorised-by")
        shown = request.versions in (None, found.versions)
        if not shown or request.digest not in (None, certificate.digest):
            raise Refused("The records have just changed, so nothing is issued. Review it again.")
        if certificate.number == draft.number and not request.preview:
            store.add_certificate(certificate)
        return certificate


def certificate_state(assessor: Assessor, certificate: Certificate) -> CertificateState:
    if (successor := _successor(assessor.store, certificate)) is not None:
        return CertificateState(certificate, "superseded", successor)
    run = min(certificate.versions)
    if any(row.status for row in assessor.store.rows(first=run, last=run)):  # a repair may lose it
        with tolerated(f"Certificate {certificate.number} is taken to be out of date"):
            if _evidence(find_determination(assessor, None, run)) == certificate.evidence:
                return CertificateState(certificate, "current")
    return CertificateState(certificate, "outdated")


def certificate_notices(assessor: Assessor, runs: list[int]) -> list[str]:
    states = (certificate_state(assessor, each) for each in assessor.store.certificates_of(runs))
    return [
        f"Certificate {state.certificate.number} is out of date. Issue a new one to supersede it."
        for state in states
        if state.status == "outdated"
    ]


def _is_of(certificate: Certificate, found: Determination) -> bool:
    """One run that was renamed does not bring its old sample's certificate with it."""
    moved_whole = set(certificate.versions) <= {record.row.run for record in found.records}
    return certificate.sample_id == found.sample_id or moved_whole


def _is_same(old: Certificate, draft: Certificate) -> bool:
    same_person = draft.authorised_by in ("", old.authorised_by)
    same_parties = (old.customer, old.wording.subtitle) == (draft.customer, draft.wording.subtitle)
    return old.evidence == draft.evidence and same_parties and same_person


def _successor(store: Store, certificate: Certificate) -> int | None:
    others = store.certificates_of(certificate.versions)
    return next((each.number for each in others if certificate.number in each.supersedes), None)


def _evidence(found: Determination) -> str:
    """Met checks are omitted, so that a later check run that passes changes nothing."""
    versions = [(record.row.run, record.results[-1].version) for record in found.records]
    unmet = sorted((check.what, check.verdict) for check in found.checks if not check.met)
    return sha256(msgspec.json.encode([found.sample_id, found.runs, versions, unmet])).hexdigest()


def _probe_calibration(store: Store, run: int) -> ProbeChange | None:
    before = [c for after, c in store.probe_changes() if after < run and c.probe == "bucket"]
    return before[-1] if before else None
