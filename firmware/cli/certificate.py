"""`certificate` issues or reprints a certificate, and `certificates` lists them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from firmware.cli.options import Ordinal, SampleName, SampleRun
from firmware.cli.output import show_result, table, warn
from firmware.cli.parser import AsJson, Commands, Option
from firmware.cli.records import records
from firmware.cli.runs import Latest
from firmware.errors import BadInput
from firmware.records.sample import Text

commands = Commands()
_FILE = Option("The file to write, ending in .pdf or .html.", names=("--output", "-o"))
_AUTHORISED = Option("The person who authorises it. The Unix user is always named.", "NAME")


@commands.add(
    'certificate A17 -o A17.pdf --customer "North Quay Power"',
    "certificate --run 12 -o A17.html",
    "certificate --number 3 -o copy.pdf",
)
def certificate(
    name: SampleName = None,
    output: Annotated[Path | None, _FILE] = None,
    run: SampleRun = None,
    customer: Annotated[Text, "The customer. The default is the sample's own."] = "",
    authorised_by: Annotated[Text, _AUTHORISED] = "",
    number: Annotated[
        Ordinal | None, "Write a copy of the certificate that has this number."
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Issue a sample's certificate. If nothing has changed, the last one is written again."""
    from firmware.laboratory.requests import Certify
    from firmware.reports.exports import certificate_json
    from firmware.service.certificates import issue_certificate, reprint_certificate

    if output is None:
        raise BadInput("A certificate goes to a file. Give --output, ending in .pdf or .html.")
    if (number is None) != bool(name or run) or (number and (customer or authorised_by)):
        raise BadInput("Give a sample's name or --run; or give only --number, for a copy.")
    with records(label=False) as client:
        if number is None:
            request = Certify(
                sample_id=name, run=run, customer=customer, authorised_by=authorised_by
            )
            state = issue_certificate(client, request, output)
        else:
            state = reprint_certificate(client, number, output)
    issued = state.certificate
    if state.status != "current":
        by = f" by certificate {state.superseded_by}" if state.superseded_by else ""
        warn(f"Certificate {issued.number} is {state.status}{by}.")
    keys = certificate_json(state) | {"path": str(output.absolute())}
    lines = [f"Wrote certificate {issued.number} to {output}.", *issued.wording.banners]
    show_result(as_json, keys, *lines)


@commands.add("certificates", "certificates --limit 200 --json")
def certificates(limit: Latest = 20, as_json: AsJson = False) -> None:
    """List the certificates, newest first. Each is current, outdated or superseded."""
    from firmware.laboratory.certificates import CertificateState
    from firmware.reports.exports import certificate_json

    with records() as client:
        states = client.call("certificates", list[CertificateState], limit=limit)
    rows = (
        (
            str(each.number),
            f"{each.issued_utc:%Y-%m-%d}",
            each.sample_id,
            each.customer,
            each.authorised_by or each.user,
            state.status + f" by {state.superseded_by}" * bool(state.superseded_by),
        )
        for state in states
        for each in [state.certificate]
    )
    header = ("No.", "Issued", "Sample", "Customer", "Authorised by", "Status")
    lines = table(header, rows, "No certificate has been issued.")
    show_result(as_json, {"certificates": list(map(certificate_json, states))}, *lines)
