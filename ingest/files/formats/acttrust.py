"""Condor ActTrust and ActLumus logs: a header between two rules, then a table."""

import re
from dataclasses import replace

from ingest.files.containers.source import Source
from ingest.files.containers.text import head_text
from ingest.files.formats.plain import table_layout, table_recording
from ingest.files.recording import ReadOptions, Recording
from ingest.files.tables.timed_table import Known
from ingest.files.tables.wear_columns import WearColumn

_OFF_WRIST_STATE = 4
_MEASURES = ("PIM", "ZCM", "TAT")  # PIM, the area under the signal, is closest to other counts


def is_acttrust(source: Source) -> bool:
    return "Condor Instruments" in head_text(source)[:500]


def read_acttrust(source: Source, options: ReadOptions) -> Recording:
    head = head_text(source)
    rules = [at for at, line in enumerate(head.split("\n")) if "+-----" in line]
    layout = table_layout(source, options, rules[-1] + 1 if rules else 0)
    mode = re.search(r'(?mi)^"?MODE\s*:(.*)', head)
    names = [name.upper() for name in layout.names]
    present = [measure for measure in _MEASURES if measure in names]
    logged = [measure for measure in present if mode and measure in mode[1].upper()] or present
    if logged and not options.count_column:
        source.findings.assume(f"activity is {logged[0]} (--count-column)")
        options = replace(options, count_column=logged[0])
    states = [at for at, name in enumerate(names) if name == "STATE"]
    wear = tuple(WearColumn(at, "off", _OFF_WRIST_STATE) for at in states)
    return table_recording(layout, options, Known("acttrust", date_order="dmy", wear=wear))
