"""A valid day as a FHIR R4 Observation, with a component for each measure."""

import uuid
from typing import Any

from analytics.days.daily import LABELS
from ingest.signals import SIGNALS

# No LOINC or SNOMED code exists for these measures, so they have a code system of our own.
SYSTEM = "urn:uuid:5b0f6c1e-8f0a-4c55-9d53-6f7574776174"
_CATEGORY = "http://terminology.hl7.org/CodeSystem/observation-category"
_UCUM = "http://unitsofmeasure.org"
_NAMES = LABELS | {"worn_hours": "time worn (hours)"}


def bundle_entry(
    gateway_id: str, person_id: str, metric: str, day: dict[str, Any]
) -> dict[str, Any]:
    """The id is the same in every export, so that a day which was judged again replaces itself."""
    known_as = str(uuid.uuid5(uuid.UUID(SYSTEM), f"{gateway_id}/{person_id}/{day['date']}"))
    observation = {
        "resourceType": "Observation",
        "id": known_as,
        "identifier": [{"system": "urn:ietf:rfc:3986", "value": f"urn:uuid:{known_as}"}],
        "status": "final",
        "category": [
            {"coding": [{"system": _CATEGORY, "code": "activity", "display": "Activity"}]}
        ],
        "code": _concept("daily_measures", "daily measures of activity and rest"),
        "subject": {"type": "Patient", "identifier": {"value": person_id}},
        "effectivePeriod": {"start": day["start"], "end": day["end"]},
        "method": {"text": f"accelerometry, {metric} per minute"},
        "component": [
            {"code": _concept(key, name), "valueQuantity": _quantity(key, value, metric)}
            for key, name in _NAMES.items()
            if (value := day["measures"].get(key)) is not None
        ],
    }
    return {"fullUrl": f"urn:uuid:{known_as}", "resource": observation}


def _concept(code: str, name: str) -> dict[str, Any]:
    return {"coding": [{"system": SYSTEM, "code": code, "display": name}], "text": name}


def _quantity(key: str, value: float, metric: str) -> dict[str, Any]:
    per_minute = "/min" * (metric not in SIGNALS or SIGNALS[metric].adds_up)
    units = {"minutes": "min", "hours": "h", "count": f"{{{metric}}}{per_minute}"}
    unit = units.get(key.rpartition("_")[2], "1")
    return {"value": value, "unit": unit, "system": _UCUM, "code": unit}
