"""Exports that people will try, and that cannot serve. Each is told why."""

import re

from ingest.files.containers.source import Source, unpacked
from ingest.files.containers.text import head_text
from ingest.files.exports.minutes import too_coarse

# What it is; the path of a file that shows it; and how such a file begins.
_EXPORTS = [
    (
        "Apple Health's export has steps over spans of many minutes",
        r"apple_health_export/|(^|/)export_cda\.xml$",
        r"(?s)<\?xml.{0,400}(<!DOCTYPE |<)HealthData|<\?xml.{0,400}<ClinicalDocument"
        r'|"?type"?,[^\n]*sourceName[^\n]*startDate',
    ),
    (
        "Withings' export has steps over spans of many minutes",
        r"(^|/)(raw_tracker_steps|aggregates_steps)\.csv$",
        r'"?start"?,"?duration"?,"?value"?\s',
    ),
    (
        "Google Fit's export has steps by the quarter hour, or over longer spans",
        r"(^|/)Fit/(Daily activity metrics|Daily Aggregations|All Data)/",
        r"(Start time,End time|Date),[^\n]*Move Minutes count",
    ),
    (
        "this Fitabase export has only hourly or daily totals",
        r"(^|/)[^/]*(daily|hourly)(Activity|Steps|Calories|Intensities)[^/]*\.csv$",
        r'("?Id"?,)?"?Activity(Date|Day|Hour)"?,',
    ),
    (
        "without its ACTIVITY_MINUTE, a Zepp or Mi Fit export has only daily totals",
        r"(^|/)ACTIVITY/ACTIVITY(_\d+)?\.csv$",
        r"date,(lastSyncTime,)?steps,distance,runDistance",
    ),
    (
        "Fitbit's report has only daily totals, unlike the export of the whole account",
        r"(^|/)(sedentary|very_active)_minutes-[\d-]+\.json$",
        r"(?s)(.{0,4000}\n)?Activities\s+Date,Calories Burned,Steps",
    ),
    (
        "Oura's trends have only daily totals, unlike its export of daily activity",
        r"(^|/)oura_[^/]*trends[^/]*\.csv$",
        r'"?date"?,[^\n]*(Activity|Sleep|Readiness) Score',
    ),
    (
        "without its uploaded files, Garmin's export has only daily totals",
        r"(^|/)UDSFile[^/]*\.json$",
        r"(?s)\s*\[\s*\{.{0,2000}\"wellnessKilocalories\"",
    ),
]


def refuse_if_coarse(members: list[Source]) -> None:
    head = head_text(unpacked(members[0])) if len(members) == 1 else ""
    for what, path, beginning in _EXPORTS:
        is_shown = len(members) > 1 and any(re.search(path, m.name, re.I) for m in members)
        if is_shown or re.match(beginning, head, re.I):
            raise too_coarse(what)
