"""An issued certificate. Its whole text is stored, so that it can never change."""

from __future__ import annotations

from datetime import datetime
from hashlib import sha256

import msgspec
from msgspec import Struct

Facts = tuple[tuple[str, str], ...]


class Part(Struct, frozen=True):
    title: str
    facts: Facts = ()
    table: tuple[tuple[str, ...], ...] = ()
    notes: tuple[str, ...] = ()


class Wording(Struct, frozen=True):
    """Everything that is printed, except the digest."""

    title: str
    subtitle: str
    banners: tuple[str, ...]
    parts: tuple[Part, ...]

    @property
    def digest(self) -> str:
        return sha256(msgspec.json.encode(self)).hexdigest()


class Certificate(Struct, frozen=True, kw_only=True):
    number: int
    issued_utc: datetime
    sample_id: str
    versions: dict[int, int]
    """Each run that it covers, and the version of that run's result."""
    evidence: str
    """A digest of its values and deviations. If theirs changes, the certificate is out of date."""
    customer: str
    authorised_by: str
    supersedes: tuple[int, ...]
    wording: Wording
    digest: str
    user: str = ""
    records_digest: str = ""
    """The digest of all the records, just before it was issued."""
