"""A run's results as JSON, JUnit XML and one HTML page."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from html import escape
from xml.etree import ElementTree

from openbell.certify.transcript import Entry
from openbell.certify.verdicts import VERDICTS, Result

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff; max-width: 72em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin-bottom: .2em } h2 { font-size: 1.1em; margin: 1.6em 0 .4em }
.about, .time, .event, .tag { color: #59636e }
.verdict { border-radius: 4px; padding: .1em .6em; font-weight: 600; white-space: nowrap; text-align: center }
.pass { background: #d8f5df; color: #11592a } .fail { background: #ffe0dd; color: #a0111f }
.warn { background: #fff0c2; color: #6f4a00 } .skipped { background: #e9ecef; color: #49515a }
.case { border-top: 1px solid #d8dee4 } summary { cursor: pointer }
.case > summary { display: grid; grid-template-columns: 5.5em 7em 1fr; gap: .8em; align-items: start; padding: .5em 0 }
.case > summary:hover { background: #f6f8fa } .case > summary b { display: block }
table { border-collapse: collapse; width: 100%; margin-bottom: 1em; font-size: 13px }
td { padding: .25em .6em; vertical-align: top } td:nth-child(-n+3) { white-space: nowrap; width: 1% }
tr.client { background: #f1f6fd } tr.fault { background: #fff8e1 } .note { font-weight: 600 }
code, pre { font: 12px/1.5 ui-monospace, monospace; white-space: pre-wrap } dl { margin: .3em 0 }
dl { display: grid; grid-template-columns: 16em 1fr } dd { margin: 0 } .output { margin-bottom: 1em }
"""


@dataclass(frozen=True)
class Run:
    openbell: str  # the version
    started: str
    client: str
    seconds: float
    cases: Sequence[Result]

    def totals(self) -> dict[str, int]:
        return {verdict: sum(case.verdict == verdict for case in self.cases) for verdict in VERDICTS}


def as_json(run: Run) -> str:
    return json.dumps({"totals": run.totals(), **asdict(run)}, indent=1) + "\n"


def transcript_lines(entries: Sequence[Entry]) -> list[str]:
    return [
        f"{entry.seconds:7.3f} {entry.source:6} {entry.name + ' ' if entry.name else ''}{entry.text}"
        + (f"  <- {entry.fault}" if entry.fault else "")
        for entry in entries
    ]


def as_junit(run: Run) -> str:
    """JUnit has no warning, so one passes, with its sentence in the output."""
    totals = run.totals()
    counts = {"tests": len(run.cases), "failures": totals["fail"], "errors": 0, "skipped": totals["skipped"]}
    attributes = {
        name: str(value) for name, value in {"name": "openbell certify", **counts, "time": run.seconds}.items()
    }
    root = ElementTree.Element("testsuites", attributes)
    suite = ElementTree.SubElement(root, "testsuite", attributes, timestamp=run.started)
    for case in run.cases:
        name, group = f"{case.id} {case.title}", f"certify.{case.group}"
        element = ElementTree.SubElement(suite, "testcase", name=name, classname=group, time=str(case.seconds))
        if tag := {"fail": "failure", "skipped": "skipped"}.get(case.verdict):
            ElementTree.SubElement(element, tag, message=case.summary).text = case.summary
        lines = [f"{case.verdict}: {case.summary}", *transcript_lines(case.messages)]
        ElementTree.SubElement(element, "system-out").text = "\n".join(lines)
        if case.output:
            ElementTree.SubElement(element, "system-err").text = case.output
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def as_html(run: Run) -> str:
    """It has no script and loads nothing, and its policy forbids both."""
    totals = " ".join(f'<span class="verdict {name}">{count} {name}</span>' for name, count in run.totals().items())
    sections = {
        "Failures": [case for case in run.cases if case.verdict == "fail"],
        "Warnings": [case for case in run.cases if case.verdict == "warn"],
        "Passed": [case for case in run.cases if case.verdict == "pass"],
        "Skipped": [case for case in run.cases if case.verdict == "skipped"],
    }
    body = "".join(f"<h2>{title}</h2>\n{''.join(map(_case, cases))}" for title, cases in sections.items() if cases)
    client = escape(run.client or "No client logged on")
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>FIX certification: {client}</title><style>{_STYLE}</style></head>
<body><h1>FIX certification: {client}</h1>
<p class="about">Openbell {escape(run.openbell)}, {run.started}, {run.seconds:.0f} s.
Open a case to see its messages, and a message to see its fields.</p>
<p>{totals}</p>
{body}</body></html>
"""


def _case(case: Result) -> str:
    output = (
        f'<details class="output"><summary>What the command printed</summary><pre>{escape(case.output)}</pre></details>'
    )
    return (
        f'<details class="case" id="{case.id}"{" open" * (case.verdict == "fail")}><summary>'
        f'<span class="verdict {case.verdict}">{case.verdict}</span><b>{case.id}</b>'
        f"<span><b>{escape(case.title)}</b>{escape(case.summary)}</span></summary>\n"
        f"<table>{''.join(map(_row, case.messages))}</table>{output if case.output else ''}</details>\n"
    )


def _row(entry: Entry) -> str:
    time = f'<td class="time">{entry.seconds:.3f}</td>'
    if entry.source == "event":
        return f'<tr class="event">{time}<td></td><td></td><td>{escape(entry.text)}</td></tr>\n'
    fields = "".join(
        f'<dt>{field.name} <span class="tag">{escape(field.tag)}</span></dt><dd><code>{escape(field.value)}</code></dd>'
        for field in entry.fields
    )
    note = f'<div class="note">{escape(entry.fault)}</div>' if entry.fault else ""
    return (
        f'<tr class="{"fault" if entry.fault else entry.source}">{time}<td>{entry.source}</td>'
        f"<td>{escape(entry.name)}</td><td>{note}<details><summary><code>{escape(entry.text)}</code></summary>"
        f"<dl>{fields}</dl></details></td></tr>\n"
    )
