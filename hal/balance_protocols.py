"""The request and the possible answers for each family of balances. This module has no I/O."""

import re
from dataclasses import dataclass
from decimal import Decimal


class BalanceError(Exception):
    """No mass was read. The message gives the reason and the remedy."""


_UNSTABLE = "The reading is unstable. Close the draught shield, let it settle and weigh again."
_OVERLOAD = "The balance is overloaded. Take the load off the pan and weigh less."
_UNDERLOAD = "The balance is below its range. Check that the pan is seated, and zero it."
_BUSY = "The balance is busy. Let it finish taring or adjusting, and weigh again."
_REJECTED = "The balance reports an error. Check its display, and the family, baud and framing."

_GRAMS_PER = {"g": Decimal(1), "mg": Decimal("0.001")}
_AMOUNT = r"(?P<sign>[-+]?) *(?P<digits>\d{1,9}(?:[.,]\d{1,9})?)"
_UNIT = r"(?P<unit>[A-Za-z%][A-Za-z]{0,4})"


@dataclass(frozen=True)
class Family:
    baud: int
    framing: str
    # It asks for an immediate reading, so that an unstable reading is reported without waiting.
    request: bytes
    stable: str
    refusals: tuple[tuple[str, str], ...]


FAMILIES = {
    "mt-sics": Family(
        9600,
        "8N1",
        b"SI\r\n",
        rf"SI? +S +{_AMOUNT} +{_UNIT}",
        (
            (r"SI? +D\b.*", _UNSTABLE),
            (r"SI? +\+", _OVERLOAD),
            (r"SI? +-", _UNDERLOAD),
            (r"SI? +I", _BUSY),
            (r"E[STL]|SI? +S +Error.*", _REJECTED),
        ),
    ),
    "sbi": Family(
        9600,
        "8O1",
        b"\x1bP\r\n",
        rf"(?:(?:N[12]?|G#?|Net) *)?{_AMOUNT} *{_UNIT}",
        (
            (r"(Stat *)?(H|HH|High)", _OVERLOAD),
            (r"(Stat *)?(L|LL|Low)", _UNDERLOAD),
            (r"(?i)(Stat *)?(\w+\.)?Err.*", _REJECTED),
            (r"Stat\b.*|C|--|Cal.*", _BUSY),
            (rf"([A-Z][\w#]{{0,5}} *)?{_AMOUNT}", _UNSTABLE),  # only a stable reading has a unit
        ),
    ),
    "ohaus": Family(
        9600,
        "8N1",
        b"IP\r\n",
        rf"(?:(?:Net|Gross): *)?{_AMOUNT} *{_UNIT}(?: +(?:N|NET|G|B))?",
        (
            (rf"(\w+: *)?{_AMOUNT} *{_UNIT} *\?.*", _UNSTABLE),
            (r"(?i).*(over ?load|err(or)? *8\.3).*", _OVERLOAD),
            (r"(?i).*(under ?load|err(or)? *8\.4).*", _UNDERLOAD),
            (r"(?i)ES|Err.*", _REJECTED),
        ),
    ),
    "and": Family(
        2400,
        "7E1",
        b"Q\r\n",
        rf"(?:ST|QT)[,;] *{_AMOUNT} *{_UNIT}",
        (
            (r"US[,;].*", _UNSTABLE),
            (r"OL[,;] *-.*", _UNDERLOAD),
            (r"OL[,;].*", _OVERLOAD),
            (r"EC[,;] *E0?2", _BUSY),
            (r"EC[,;].*", _REJECTED),
        ),
    ),
}


def mass_g(answer: bytes, family: Family) -> float:
    """Return the mass in one line from a balance, if it is stable and above zero."""
    # A verified balance brackets the digit that is finer than its verification interval.
    line = re.sub(r"\[(\d)\]", r"\1", answer.decode("ascii", "replace")).strip(" ")
    for pattern, reason in family.refusals:
        if re.fullmatch(pattern, line):
            raise BalanceError(reason)
    match = re.fullmatch(family.stable, line)
    if not match:
        raise garbled(answer)
    if match["unit"] not in _GRAMS_PER:
        raise BalanceError(f"The balance reads in the unit '{match['unit']}'. Set it to g or mg.")
    grams = Decimal(match["digits"].replace(",", ".")) * _GRAMS_PER[match["unit"]]
    if not grams:
        raise BalanceError("The balance reads zero. Tare the empty crucible, then add the sample.")
    if match["sign"] == "-":
        raise BalanceError(
            f"The reading is negative (-{grams} g). Tare the empty crucible, then add the sample."
        )
    return float(grams)


def garbled(answer: bytes) -> BalanceError:
    return BalanceError(
        f"The balance's answer is garbled, or is not a weight: {repr(answer[:40])[1:]}. "
        "Check the family, baud and framing against the balance's menu."
    )
