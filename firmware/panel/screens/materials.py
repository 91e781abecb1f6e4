"""The register of calibrant lots, reference fuels and combustion aids."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from firmware.panel import keys
from firmware.panel.forms.material import determination_form, material_form
from firmware.panel.forms.sample import open_sample_form
from firmware.panel.page import Dialog
from firmware.panel.widgets.plain_text import MUTED, PlainText
from firmware.panel.widgets.table import Table
from firmware.records.material import Material, MaterialKind, MaterialState

_REGISTER = Binding("c", "register", "Register")
_EDIT = Binding("e", "edit", "Edit")
_BURN = Binding("n", "burn", "Burn it")
_DETERMINE = Binding("t", "determine", "Set value")
_COLUMNS = {"Name": None, "Kind": 9, "Value": 11, "Expires": 10, "Status": 12}


class MaterialsDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [_REGISTER, _EDIT, _BURN, _DETERMINE, *keys.TO_PAGES]

    def body(self) -> ComposeResult:
        self._table = Table[str](_COLUMNS)
        yield self._table
        yield PlainText(id="dues")

    def buttons(self) -> list[Binding]:
        chosen = self._chosen()
        is_aid = chosen is not None and chosen.kind is MaterialKind.AID
        return [_REGISTER, *[_EDIT, _BURN] * bool(chosen), *[_DETERMINE] * is_aid, keys.BACK]

    def show(self) -> None:
        self._table.show({e.material.name: _cells(e) for e in self.panel.live.records.materials})
        chosen, none = self._chosen(), "No material is registered. Press c to register one."
        text = f"{chosen.description}\n{chosen.note}" if chosen else (none, MUTED)
        self.query_one("#dues", PlainText).update(text)

    def on_data_table_row_selected(self) -> None:
        self.action_edit()

    def action_register(self) -> None:
        self.panel.load_dialog(material_form(self.panel, None))

    def action_edit(self) -> None:
        if (chosen := self._chosen()) is not None:
            self.panel.load_dialog(material_form(self.panel, chosen.name))

    def action_burn(self) -> None:
        if (chosen := self._chosen()) is not None:
            kind = "aid" if chosen.kind is MaterialKind.AID else "check"
            open_sample_form(self.panel, {"kind": kind, "material": chosen.name})

    def action_determine(self) -> None:
        if (chosen := self._chosen()) is not None:
            self.panel.open_dialog(determination_form(self.panel, chosen.name))

    def _chosen(self) -> Material | None:
        known = (each.material for each in self.panel.live.records.materials)
        return next((each for each in known if each.name == self._table.chosen), None)


def _cells(state: MaterialState) -> tuple[str, ...]:
    material = state.material
    value = f"{material.j_per_g:.0f} J/g" if material.j_per_g else ""
    return material.name, material.kind, value, str(material.expires_on or ""), state.status
