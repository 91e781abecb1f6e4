"""Finds a column's role and unit from its heading, in the common laboratory languages."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from itertools import combinations, pairwise

_MAX_WORDS = 14


class Role(Enum):
    UNKNOWN = auto()
    TIME = auto()
    INDEX = auto()
    TEMPERATURE = auto()
    BUCKET = auto()
    JACKET = auto()
    ROOM = auto()
    OTHER = auto()


def _words(starts: str, whole: str = "", anywhere: str = "") -> re.Pattern[str]:
    """A pattern for word beginnings, whole words, and text in scripts that have no spaces."""
    parts = [rf"(?<![^\W\d])(?:{'|'.join(starts.split())})"]
    if whole:
        parts.append(rf"(?<![^\W\d])(?:{'|'.join(whole.split())})(?![^\W\d])")
    return re.compile("|".join(parts + anywhere.split()))


_JACKET = _words(
    "jacket mantel aussen outer thermostat shield chemise enveloppe jaquette camisa chaqueta "
    "camicia płaszcz plaszcz ceket рубаш оболоч",
    "tj jkt bath tjacket tbath",
    "外筒 外桶 夹套 夾套 外槽 ジャケット 재킷",
)
_ROOM = _words(
    "room ambi raum umgebung otoczen комнат окруж",
    "amb tamb troom air lab cpu cjc",
    "室温 室溫 环境 環境 실온",
)
_OTHER = _words(
    "pressure pression presi druck давлен duty heater power volt current humid stir resist "
    "slope deriv drift batter setpoint",
    "rate mpa kpa bar psi atm rpm ohms? ω mv mass weight",
    r"% 压力 電圧 电压 (?<![^\W\d])d\s?t\s?/\s?d\s?t [ck]\s?/\s?min [(\[][ck]/s",
)
_BUCKET = _words(
    "bucket [ck]alorimet(?!ry|rie) vessel inner innen kessel cubeta калориметр",
    "tb tbucket",
    "内筒 内桶 內筒 内槽",
)
_TEMPERATURE = _words(
    "temper température temp(?![so]) teplot lämpö sıcak hőmér темп θερμ delta nhiệt",
    "suhu δt",
    "temperatur 温度 溫度 温差 水温 온도",
)
_TIME = _words(
    "time elapsed zeit uhrzeit tiempo czas tijd aika zaman waktu врем χρ clock date datum durat",
    "temps tempo tid čas cas idő час τ tau hora heure",
    "时间 時間 時刻 时刻 시간",
)
_INDEX = re.compile(
    r"(#|n[or°]?|num(ber)?|i|id|idx|index|row|line|scan|point|count|record|lfd\W*nr|unnamed: 0"
    r"|(sample|reading|scan|record|s|sr|sl)\W*(no|nr|number|#)|序号|编号|次数|番号)\.?"
)
_TIME_UNITS = {
    "ms": _words("millis msec", "ms", "毫秒"),
    "min": _words("minut", "min mins мин dk", "分"),
    "s": _words("second sekund segund секунд", "s sec secs sek seg сек", r"秒 초 ,\s?с$ \(с\)"),
    "h": _words("hour stunde", "hrs?", r"小时 [(\[/]h[)\]]?$"),
}
_TEMPERATURE_UNITS = {
    "F": _words("fahrenheit", r"deg\w*\s?f", r"°\s?f [(\[]\W?o?f[)\]]"),
    "K": _words("kelvin", "", r"°\s?k [(\[][kк][)\]]"),
    "C": _words("celsius centigrade", r"deg\w*\s?c", r"°\s?[cс] [(\[]\W?o?c[)\]] 摄氏"),
}
_LAST_LETTER = re.compile(r"(?:^|(?<![^\W\d])t\d?\W+|/\s?)([cfk])$")


@lru_cache(maxsize=1024)
def role_of(heading: str) -> Role:
    text = _normalised(heading)
    if _INDEX.fullmatch(text):
        return Role.INDEX
    for role, words in ((Role.OTHER, _OTHER), (Role.JACKET, _JACKET), (Role.ROOM, _ROOM)):
        if words.search(text):
            return role
    time, temperature = _TIME.search(text), _TEMPERATURE.search(text)
    against_time = time and temperature and temperature.start() < time.start()
    if time and not against_time and not temperature_unit_of(heading):
        return Role.TIME
    if _BUCKET.search(text):
        return Role.BUCKET
    # "t" is the time in physics and the temperature in ISO 1928, so its unit decides.
    if temperature or temperature_unit_of(heading):
        return Role.TEMPERATURE
    return Role.TIME if time_unit_of(heading) else Role.UNKNOWN


def have_one_meaning(first: str, second: str) -> bool:
    """False if two headings give different quantities or units."""
    roles = {role_of(first), role_of(second)} - {Role.UNKNOWN}
    return (len(roles) < 2 or roles == {Role.BUCKET, Role.TEMPERATURE}) and all(
        len({unit_of(first), unit_of(second)} - {None}) < 2
        for unit_of in (time_unit_of, temperature_unit_of)
    )


@lru_cache(maxsize=1024)
def time_unit_of(heading: str) -> str | None:
    text = _normalised(heading)
    units = [unit for unit, words in _TIME_UNITS.items() if words.search(text)]
    return units[0] if len(units) == 1 or units[:1] == ["ms"] else None


@lru_cache(maxsize=1024)
def temperature_unit_of(heading: str) -> str | None:
    text = _normalised(heading)
    for unit, words in _TEMPERATURE_UNITS.items():
        if words.search(text):
            return unit
    if match := _LAST_LETTER.search(text):
        return match[1].upper()
    # A last letter is a unit in "bucket_c", but not in "Run C".
    named = any(words.search(text) for words in (_TEMPERATURE, _BUCKET, _JACKET, _ROOM))
    return text[-1].upper() if named and re.search(r"\W[cfk]$", text) else None


def regroup(words: list[str], count: int) -> list[str]:
    """Group the words of a heading row that has only spaces between its `count` columns."""
    for blocks in range(count // 2, 1, -1):  # a wrapped table repeats its heading
        block = words[: len(words) // blocks]
        if count % blocks == 0 and block * blocks == words:
            return regroup(block, count // blocks) * blocks
    if len(words) > _MAX_WORDS or {"vs", "vs.", "versus", "against"} & set(words):
        return []
    roles = [role_of(word) for word in words]

    def score(edges: list[int]) -> int:
        total = 0
        for start, end in pairwise(edges):
            group = roles[start:end]
            subjects = set(group) - {Role.UNKNOWN, Role.TEMPERATURE}
            quantities = group.count(Role.TEMPERATURE) + (Role.TIME in group)
            total += bool(subjects or quantities) - (len(subjects) > 1) - (quantities > 1)
            total -= 2 * (words[start].split(" ")[0] in ("in", "of"))
            total -= roles[start - 1 : start + 1] == [Role.TIME] * 2  # "Elapsed time"
            total += role_of(" ".join(words[start:end])) is Role.INDEX
        return total

    cuts = combinations(range(1, len(words)), count - 1)
    best = max(([0, *cut, len(words)] for cut in cuts), key=score)
    return [" ".join(words[start:end]) for start, end in pairwise(best)] if score(best) > 0 else []


def count_known_words(text: str) -> int:
    """The number of known non-ASCII words and units in a text, used to rank encodings."""
    plain = _normalised(text)
    known = (_TIME, _TEMPERATURE, _JACKET, _BUCKET, _ROOM, *_TEMPERATURE_UNITS.values())
    return sum(any(not m[0].isascii() for m in words.finditer(plain)) for words in known)


def _normalised(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading.replace("º", "°").replace("˚", "°"))
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).casefold().strip()
