"""Says that the store is failing. The usual notices cannot, since they go through the store."""

import asyncio
import uuid
from datetime import tzinfo

from edge.common.jsontext import iso_time
from edge.config.notify import NotifyConfig
from edge.delivery.notifier import Sender
from edge.service.intake import Intake

CHECK_S = 60.0
CHECKS_BEFORE_TELLING = 10
_KIND = "store_fault"


async def report_store_faults(
    intake: Intake, config: NotifyConfig, sender: Sender, zone: tzinfo
) -> None:
    """Tell each target once for each long failure, and keep trying those that are down."""
    targets = [name for name, target in config.targets.items() if target.wants(None, _KIND)]
    while True:
        untold, failing_checks, message_id = list(targets), 0, uuid.uuid4().hex
        while intake.problem:
            failing_checks += 1
            now_s = int(intake.clock())
            quiet = config.quiet_hours and config.quiet_hours.cover(now_s, zone)
            if failing_checks > CHECKS_BEFORE_TELLING and not quiet:
                message = _message(message_id, iso_time(now_s, zone))
                untold = [name for name in untold if await sender.send(name, message)]
            await asyncio.sleep(CHECK_S)
        await asyncio.sleep(CHECK_S)


def _message(message_id: str, raised_at: str) -> dict[str, object]:
    alert = {"id": f"gateway-{_KIND}", "person": None, "kind": _KIND, "raised_at": raised_at}
    return {
        "id": message_id,
        "event": "raised",
        "title": "boutwatch, gateway: monitoring has stopped",
        "body": "The gateway cannot write to its store. Its disk may be full; its log says more.",
        "alert": {**alert, "state": "open"},
    }
