"""`gazecast doctor`."""

import click

from gazecast_cli.doctor.examination import examine
from gazecast_cli.doctor.finding import Finding, any_failed, report_as_json
from gazecast_cli.terminal import plain

CHECK_FAILED = 1
_LABELS = {"qp_control": "QP control", "webrtc": "WebRTC"}


@click.command()
@click.option(
    "--tracker", metavar="T", help="Also check this tracker. Look at the screen meanwhile."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of lines.")
def doctor(tracker: str | None, as_json: bool) -> None:
    """Find out in half a minute whether this machine will do.

    It checks the encoder, the display, each transport, and the largest video that can be served.
    The output holds no gaze, token or personal path, so it can go into a bug report.
    The exit status is 1 if a check fails.
    """
    findings = []
    for finding in examine(tracker):
        findings.append(finding)
        if not as_json:
            click.echo(plain(_as_line(finding)))
    if as_json:
        click.echo(report_as_json(findings))
    if any_failed(findings):
        raise click.exceptions.Exit(CHECK_FAILED)


def _as_line(finding: Finding) -> str:
    label = _LABELS.get(finding.check, finding.check.capitalize())
    line = f"{label:<12}{finding.status:<9}{finding.result}"
    return line if finding.cure is None else f"{line}; {finding.cure}"
