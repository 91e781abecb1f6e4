"""The client's socket path, and the messages for requests and answers that cannot be used."""

import json
from contextlib import closing

import pytest

from firmware.errors import BadInput, Refused
from firmware.laboratory.requests import Arguments
from firmware.records.database import Database
from firmware.service.client import Client, NoService
from firmware.service.listener import Listener
from firmware.service.operations import answer


class CustomPath:
    def __init__(self, path):
        self._path = path

    def __fspath__(self):
        return self._path


PATH_TYPES = [str, lambda path: path, lambda p: CustomPath(str(p)), lambda p: CustomPath(bytes(p))]


@pytest.mark.parametrize("convert", PATH_TYPES, ids=["str", "Path", "PathLike", "bytes PathLike"])
@pytest.mark.parametrize("folder", ["short", "long" * 30])
def test_the_socket_path_may_be_a_string_or_any_path_like_object(private_home, convert, folder):
    path = private_home / folder / "other.sock"
    path.parent.mkdir()
    with Client(convert(path)) as client:
        with pytest.raises(NoService, match=r"other\.sock\. Start"):
            client.status()
        with closing(Listener(path, None)) as listener:
            connection, _ = client.connect()
            with listener.accept() as accepted:
                assert connection.getpeername() == accepted.getsockname()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"status", "not valid UTF-8 JSON"),
        (b'{"op": "\xff"}', "not valid UTF-8 JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"op": "runs", "args": {"limit": 1e400}}', "number in the message is too large"),
        (b"[]", "must be a table"),
        (b"{}", "op: is missing"),
        (b'{"op": 5}', "op: must be text"),
        (b'{"op": "status", "arg": {}}', "did you mean args?"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_malformed_request_is_explained_in_plain_words(line, cause):
    reply = json.loads(answer({}, line))
    assert reply["status"] == 2 and cause in reply["error"]
    assert "`" not in reply["error"] and "byte" not in reply["error"]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA query_only = 1", "they are read-only"),
        ("PRAGMA max_page_count = 1", "the disk is full"),
        ("SELECT * FROM missing", "is damaged"),
    ],
)
def test_a_database_error_is_explained_in_plain_words(statement, cause):
    def write(arguments):
        with closing(Database.blank()) as records:
            records.query(statement)
            records.query("CREATE TABLE more (number)")

    reply = json.loads(answer({"write": (Arguments, write)}, b'{"op": "write"}'))
    assert reply["status"] == 1 and cause in reply["error"]


@pytest.mark.parametrize("reply", [b"hello\n", b'{"ok": true, "result": {"phase": 5}}\n'])
def test_an_answer_that_cannot_be_read_is_a_refusal(monkeypatch, reply):
    monkeypatch.setattr(Client, "_exchange", lambda *_: reply)
    with pytest.raises(Refused, match="answer cannot be read"):
        Client().status()


def test_an_argument_that_is_not_json_is_bad_input():
    with pytest.raises(BadInput, match="cannot be sent as JSON"):
        Client().call("runs", search=object())


def test_an_unknown_group_is_named(private_home):
    with pytest.raises(Refused, match="no group 'nil'"):
        Listener(private_home / "bombcal.sock", "nil")
