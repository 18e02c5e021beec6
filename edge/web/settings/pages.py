"""The pages of the settings, and of a person's sharing. Their forms use the API."""

import secrets
from functools import cache
from typing import get_args
from zoneinfo import available_timezones

from aiohttp import web

from edge.common.names import REHEARSAL
from edge.config import entries
from edge.config.settings import BleKind
from edge.config.web import is_loopback
from edge.service.gateway import Gateway
from edge.store import alerts, pauses, people
from edge.store.connection import Store
from edge.views import settings as shown
from edge.views import sharing
from edge.views.devices import devices_now
from edge.web.messages import Context, Filler, page
from edge.web.reader import Reader, asked_person
from edge.web.settings.addresses import app_entries, dashboard_address, qr_code
from edge.web.settings.uploads import MAX_UPLOAD_BYTES
from edge.web.visitors import for_wearer

MOST_PAST_PAUSES = 10


class SettingsPages:
    def __init__(self, gateway: Gateway, reader: Reader) -> None:
        self._gateway = gateway
        self._reader = reader

    def routes(self) -> list[web.RouteDef]:
        person = "/settings/people/{person}"
        return [
            self._page("/settings", "overview.html", self._overview),
            self._page("/settings/people", "new_person.html", self._new_person),
            self._page(person, "person.html", self._person),
            self._page(f"{person}/devices", "new_device.html", self._new_device),
            self._page(person + "/devices/{device}", "device.html", self._device),
            self._page("/settings/notifications", "notifications.html", self._notifications),
            for_wearer(self._page("/people/{person}/sharing", "sharing.html", self._sharing)),
        ]

    def _page(self, path: str, template: str, fill: Filler) -> web.RouteDef:
        def filled(store: Store, request: web.Request) -> Context:
            access = self._gateway.config.web
            return fill(store, request) | {
                "file": self._gateway.file,
                "is_local": is_loopback(access.host) and not access.allowed_hosts,
                "first": "?first" * ("first" in request.query),  # keeps a first start on its path
            }

        return page(self._gateway, self._reader, path, f"settings/{template}", filled)

    def _overview(self, store: Store, _: web.Request) -> Context:
        config = self._gateway.config
        known = {REHEARSAL, *(person.id for person in config.person)}
        return shown.everything(config) | {
            "has_password": config.web.password_hash is not None,
            "former": [person for person in people.all_people(store) if person.id not in known],
        }

    def _new_person(self, *_: object) -> Context:
        return {"zones": _zones()}

    def _person(self, _: Store, request: web.Request) -> Context:
        person = entries.configured(self._gateway.config, request.match_info["person"])
        return {"person": shown.person(person), "zones": sorted({*_zones(), person.timezone})}

    def _new_device(self, store: Store, request: web.Request) -> Context:
        own = people.sources_of(store, request.match_info["person"])
        used = {(source.device, source.kind) for source in own if source.newest_s}
        return self._person(store, request) | {
            "former": sorted(each for each in used if each[0] not in self._gateway.routing.devices),
            "wearables": get_args(BleKind),
            "has_broker": self._gateway.config.mqtt.url is not None,
        }

    def _device(self, store: Store, request: web.Request) -> Context:
        config, asked = self._gateway.config, request.match_info
        device = entries.configured_device(config, asked["person"], asked["device"])
        to_enter = app_entries(config, device, dashboard_address(request, config.web))
        every = devices_now(store, self._gateway.intake.clock())["devices"]
        return {
            "person": shown.person(entries.configured(config, asked["person"])),
            "device": shown.device(device),
            "is_wearable": device.kind in get_args(BleKind),
            "now": next((each for each in every if each["id"] == device.id), None),
            "is_paused": pauses.current(store, asked["person"], self._gateway.intake.clock()),
            "to_enter": to_enter,
            "codes": {
                label: qr_code(text)
                for label, text in to_enter.items()
                if label in ("URL", "Auth header", "Password")
            },
            "has_token": device.token is not None,
            "fresh_token": secrets.token_urlsafe(24),
            "max_upload_bytes": MAX_UPLOAD_BYTES,
        }

    def _notifications(self, store: Store, _: web.Request) -> Context:
        return shown.everything(self._gateway.config) | {
            "ntfy_url": f"ntfys://ntfy.sh/{secrets.token_hex(12)}",
            "rehearsal": next(iter(alerts.all_alerts(store, REHEARSAL)), None),
        }

    def _sharing(self, store: Store, request: web.Request) -> Context:
        person, config = asked_person(store, request), self._gateway.config
        pause = pauses.current(store, person.id, self._gateway.intake.clock())
        told = [
            (name, each) for name, each in config.notify.targets.items() if each.covers(person.id)
        ]
        return {
            "person": {"id": person.id, "name": person.name or person.id},
            "links": sharing.links(store, person),
            "targets": [shown.target(*each) for each in told],
            "has_password": config.web.password_hash is not None,
            "pause": pause and sharing.describe_pause(person, pause),
            "pauses": sharing.pauses(store, person)[: -MOST_PAST_PAUSES - 1 : -1],
        }


@cache
def _zones() -> list[str]:
    places = (zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))
    return ["UTC", *sorted(places)]
