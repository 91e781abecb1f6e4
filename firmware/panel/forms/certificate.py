"""The form that issues a sample's certificate, and writes its file."""

from __future__ import annotations

import re

from firmware.laboratory.determination import Determination
from firmware.laboratory.requests import Certify
from firmware.panel.context import PanelContext
from firmware.panel.forms.fields import choice, text
from firmware.panel.forms.files import FILE_FIELDS, folder_hint, path_to_write
from firmware.panel.forms.form import Form, Values
from firmware.reports.determination import sample_title
from firmware.validation import checked


def certificate_form(panel: PanelContext, found: Determination) -> Form:
    async def save(values: Values) -> None:
        from firmware.service.certificates import issue_certificate

        path = path_to_write(values, values["what"])
        entered = {key: values[key] for key in ("customer", "authorised_by") if key in values}
        request = checked(Certify, entered | {"run": found.number, "versions": found.versions})
        state = await panel.service.run(lambda client: issue_certificate(client, request, path))
        panel.notify(f"Wrote certificate {state.certificate.number} to {path}")

    fields = [
        text("authorised_by", "Authorised by", required=panel.needs_operator),
        text("customer", "Customer"),
        choice("what", "Format", {"pdf": "PDF", "html": "HTML"}),
        *FILE_FIELDS,
    ]
    name = re.sub(r"[^\w-]+", "-", found.sample_id).strip("-")[:60] or f"run-{found.number}"
    return Form(
        panel,
        f"Certificate · {sample_title(found)}",
        fields,
        save,
        texts={"path": f"certificate-{name}", "customer": found.customer},
        verb="Issue",
        hint=f"Once issued, it can only be superseded. {folder_hint()}",
    )
