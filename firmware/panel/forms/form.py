"""A dialog whose fields are checked during typing. If a save fails, the entries are kept."""

from __future__ import annotations

import re
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.widgets import Input

from firmware.errors import BombcalError
from firmware.panel import keys
from firmware.panel.context import PanelContext
from firmware.panel.forms.fields import Field, Kind, Texts, read, text
from firmware.panel.forms.row import FieldRow
from firmware.panel.forms.snapshot import Snapshot
from firmware.panel.guidance import in_panel_words
from firmware.panel.page import Dialog
from firmware.panel.widgets.choice import Choice
from firmware.panel.widgets.keypad import Keypad
from firmware.panel.widgets.lifetime import after_layout, is_live
from firmware.panel.widgets.plain_text import MUTED, Part, PlainText, set_visible, verdict
from firmware.text import printable
from firmware.validation import Problem

Values = dict[str, Any]
Save = Callable[[Values], Awaitable[object]]
_SPACED_LINES = 2


class Form(Dialog):
    AUTO_FOCUS = ""
    # Priority moves the cursor before the next key is handled, as a barcode scanner needs.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "enter", priority=True),
        Binding("down", "move(1)", priority=True),
        Binding("up", "move(-1)", priority=True),
        Binding("f2", "save"),
        Binding("f3", "more"),
    ]

    def __init__(
        self,
        panel: PanelContext,
        heading: str,
        fields: Sequence[Field],
        save: Save,
        *,
        texts: Texts | None = None,
        check: Callable[[Values], list[Problem]] = lambda values: [],
        verb: str = "Save",
        hint: str = "",
        first: str = "",
        snapshot: Snapshot[Any] | None = None,
        then: str | None = None,
        signed: bool = False,
    ) -> None:
        """`first` is the key of the field that has the cursor at the start.

        Nothing is saved if the `snapshot` has changed. `then` names the page that follows a save.
        A `signed` form also asks for the operator's name, and puts it in `panel.operator`.
        """
        super().__init__(panel)
        self._signed = signed and (panel.needs_operator or bool(fields))
        if self._signed:
            needed = panel.needs_operator
            fields = [*fields, text("operator", "Operator", required=needed, more=not needed)]
            texts = {**(texts or {}), "operator": panel.operator}
        self.verb, self.hint = verb, hint
        self.status: Part | None = None
        """The message from the service or the balance about the current entries."""
        self._heading, self._fields, self._save, self._check = heading, fields, save, check
        self._initial, self._first = dict(texts or {}), first
        self._rows = [self._row(field) for field in fields if not field.more]
        self._snapshot, self.then = snapshot, then
        self._tried_to_save = False
        self.busy = False
        """True while a save is in progress or after it has succeeded. No other save can begin."""
        self.submitted: Texts = {}
        """The entries that were confirmed. Typing can continue while the service replies."""
        self._reported_on: Texts = {}

    @property
    def texts(self) -> dict[str, str]:
        return self._initial | {row.field.key: row.entry.value for row in self._rows}

    def body(self) -> ComposeResult:
        with Vertical(id="form", classes="box") as box:
            box.border_title = Content(printable(self._heading))
            box.set_class(not self._fields, "-question")
            with Horizontal():
                yield VerticalScroll(*self._rows, id="fields", can_focus=False)
                if any(not field.choices for field in self._fields):
                    yield Keypad()
            yield PlainText(id="message")

    def buttons(self) -> list[Binding]:
        more = [Binding("f3", "more", "More", key_display="F3")] * bool(self._hidden_fields())
        return [Binding("f2", "save", self.verb, key_display="F2"), *more, keys.BACK]

    def on_mount(self) -> None:
        self._show_problems()
        self.focus_field(self._first)

    def on_resize(self) -> None:
        after_layout(self, self._space_rows)

    def on_descendant_focus(self) -> None:
        for row in self._rows:
            if row.entry is self.focused and not row.field.choices:
                self.query_one(Keypad).use_letters(row.field.kind is Kind.TEXT)
        self._check_fields()

    @on(Input.Changed)
    @on(Choice.Changed)
    def _edited(self) -> None:
        # This message can come after the answer to a save that already included the edit.
        if self.texts != self._reported_on:
            self.status = None
        self._check_fields()
        self.edited()

    def edited(self) -> None:
        """This is called after each change to a field."""

    def focus_field(self, key: str) -> None:
        rows = self._visible()
        self.set_focus(next((r.entry for r in (*rows, *rows[:1]) if key in r.field.key), None))

    def put(self, key: str, value: str) -> None:
        entry = next(row.entry for row in self._rows if row.field.key == key)
        with entry.prevent(Input.Changed):
            entry.value = value
        self._edited()

    def report(self, status: Part | None) -> None:
        self.status, self._reported_on = status, self.texts
        self._check_fields()

    async def action_move(self, by: int) -> None:
        await self._catch_up()
        entries = [row.entry for row in self._visible()]
        if self.focused in entries:
            self.set_focus(entries[(entries.index(self.focused) + by) % len(entries)])

    async def action_enter(self) -> None:
        await self._catch_up()
        rows = self._visible()
        if rows and self.focused is not rows[-1].entry:
            await self.action_move(1)
        else:
            self.action_save()

    async def action_more(self) -> None:
        if is_live(self) and (rows := [self._row(field) for field in self._hidden_fields()]):
            self._rows += rows
            await self.query_one("#fields").mount_all(rows)
            self._check_fields()
            self.set_focus(next((row.entry for row in rows if row.display), self.focused))

    def action_save(self) -> None:
        self.submit(self._save)

    def submit(self, save: Save) -> None:
        # The save is queued behind any keys that the field has not yet handled.
        (self.focused or self).call_later(self._submit, save)

    def saved(self) -> None:
        """This is called after a save, unless the operator has already left the form."""
        self.action_close()
        if self.then is not None:
            self.panel.go_to(self.then)

    async def _catch_up(self) -> None:
        """Wait for pending keys, which can change the next field or the values to save."""
        if row := next((row for row in self._rows if row.entry is self.focused), None):
            await row.catch_up()
            self._check_fields()

    async def _submit(self, save: Save) -> None:
        if self.busy:
            return
        self._tried_to_save = True
        values, found = self._read()
        if found:
            if any(field.key == found[0][0] for field in self._hidden_fields()):
                await self.action_more()
            if found[0][0]:
                self.focus_field(found[0][0])
            self.report(None)
        else:
            self.busy, self.submitted = True, self.texts
            if self._signed:
                self.panel.operator = self.submitted["operator"].strip()
            self.report(("Working…", MUTED))
            self.app.run_worker(self._saving(save, values))

    async def _saving(self, save: Save, values: Values) -> None:
        try:
            if self._snapshot is not None:
                await self._snapshot.require_unchanged()
            await save(values)
        except BombcalError as error:
            self.busy = False
            self.report(verdict(False, self._in_labels(in_panel_words(str(error)))))
            if self not in self.app.screen_stack:
                self.panel.notify(error)
        else:
            if is_live(self) and self.app.screen is self:
                self.saved()
        self.panel.live.records_changed()

    def _read(self) -> tuple[Values, list[Problem]]:
        values, found = read(self._fields, self.texts)
        values.pop("operator", None)
        known = {key for key, _ in found}
        return values, found + [each for each in self._check(values) if each[0] not in known]

    def _check_fields(self) -> None:
        if is_live(self):
            self._show_problems()

    def _show_problems(self) -> None:
        """An empty field is not marked as an error until the operator has tried to save."""
        texts, labels = self.texts, {field.key: field.label for field in self._fields}
        found = {
            key: what
            for key, what in self._read()[1]
            if self._tried_to_save or key not in labels or texts.get(key, "").strip()
        }
        first = next(iter(found), None)
        for row in self._rows:
            set_visible(row, row.field.when(texts))
            row.mark(row.entry is self.focused, row.field.key in found)
            if row.entry is self.focused and row.field.key in found:
                first = row.field.key
        message = self.status or self.hint
        if first is not None:
            what = self._in_labels(found[first])
            words = f"{labels[first]} {what}" if first in labels else what[0].upper() + what[1:]
            message = verdict(False, f"{words}.")
        self.query_one("#message", PlainText).update(message)
        self._space_rows()

    def _space_rows(self) -> None:
        """Put a blank line between fields, for touch screens, if all the fields still fit."""
        fields = self.query_one("#fields")
        fields.set_class(_SPACED_LINES * len(self._visible()) <= fields.size.height, "-spaced")

    def _in_labels(self, message: str) -> str:
        labels = {each.key.rpartition(".")[2]: f"“{each.label}”" for each in self._fields}
        return re.sub(r"\b[a-z]+(_[a-z]+)+\b", lambda key: labels.get(key[0], key[0]), message)

    def _row(self, field: Field) -> FieldRow:
        return FieldRow(field, self._initial.get(field.key, ""))

    def _visible(self) -> list[FieldRow]:
        texts = self.texts
        return [row for row in self._rows if row.field.when(texts)]

    def _hidden_fields(self) -> list[Field]:
        return [] if len(self._rows) == len(self._fields) else [f for f in self._fields if f.more]
