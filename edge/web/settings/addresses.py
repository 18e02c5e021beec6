"""What a phone is told, to reach the gateway."""

from urllib.parse import urlsplit

from aiohttp import web

from edge.config.pairing import host_for_phones, own_address
from edge.config.settings import Config, DeviceConfig
from edge.config.web import WebConfig, is_loopback, is_origin
from ingest.native import TOPIC_PREFIX


def dashboard_address(request: web.Request, settings: WebConfig) -> str:
    """The address by which this browser came is known to work, unless it is on the gateway."""
    if settings.public_url:
        return settings.public_url
    used = request.headers.get("Origin") or f"{request.scheme}://{request.host}"
    if is_origin(used) and not is_loopback(urlsplit(used).hostname or ""):
        return used
    return own_address(settings)


def app_entries(config: Config, device: DeviceConfig, address: str) -> dict[str, str]:
    """Return what to enter in a device's app, by the app's own labels."""
    if device.kind == "sensorspot":
        broker = urlsplit(config.mqtt.url or "")
        return {
            "Broker": host_for_phones(broker.hostname or ""),
            "Port": str(broker.port or (8883 if broker.scheme == "mqtts" else 1883)),
            "Topic": device.topic or TOPIC_PREFIX + device.id,
            "User name": device.id,
            **({"Password": device.token} if device.token else {}),
        }
    if device.token:
        return {"URL": f"{address}/ingest/{device.id}", "Auth header": f"Bearer {device.token}"}
    return {}


def qr_code(text: str) -> str:
    """Return an image's `src`."""
    import segno

    return str(segno.make_qr(text).svg_data_uri(light="#fff", omitsize=True))
