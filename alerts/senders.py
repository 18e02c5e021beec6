"""Sending one message. Errors never repeat a URL, which may hold a password."""

import asyncio
import base64
import contextlib
import hmac
import json
import logging
import os
import threading

from alerts.messages import Message

TIMEOUT_S = 30


class NotDelivered(Exception):
    """The target did not take the message."""


def signing_key(secret: str) -> bytes:
    """Return the key: the base64 after `whsec_`, as in Standard Webhooks, or else the text."""
    if secret.startswith("whsec_"):
        return base64.b64decode(secret.removeprefix("whsec_"), validate=True)
    return secret.encode()


def signature(secret: str, message_id: str, sent_s: int, body: bytes) -> str:
    signed = f"{message_id}.{sent_s}.".encode() + body
    return "v1," + base64.b64encode(hmac.digest(signing_key(secret), signed, "sha256")).decode()


async def post_webhook(url: str, secret: str, message: Message, now_s: int) -> None:
    import aiohttp

    body = json.dumps(message).encode()
    headers = {
        "content-type": "application/json",
        "webhook-id": message["id"],
        "webhook-timestamp": str(now_s),
        "webhook-signature": signature(secret, message["id"], now_s, body),
    }
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_S)) as session,
            # A redirect would carry health data to an address that the user never named.
            session.post(url, data=body, headers=headers, allow_redirects=False) as answer,
        ):
            if not 200 <= answer.status < 300:
                raise NotDelivered(f"the server answered {answer.status}")
    except TimeoutError:
        raise NotDelivered(f"no answer in {TIMEOUT_S} s") from None
    except aiohttp.ClientSSLError:
        raise NotDelivered("TLS failed; check the server's certificate") from None
    except aiohttp.ClientConnectorDNSError:
        raise NotDelivered("the host name was not found") from None
    except aiohttp.ClientConnectorError as error:
        raise NotDelivered(f"could not connect ({os.strerror(error.errno or 0)})") from None
    except (aiohttp.ClientError, ValueError) as error:
        raise NotDelivered(f"the request failed ({type(error).__name__})") from None


def apprise_accepts(url: str) -> bool:
    import apprise

    _silence_apprise()
    return apprise.Apprise.instantiate(url) is not None


async def send_apprise(url: str, message: Message) -> None:
    loop = asyncio.get_running_loop()
    outcome: asyncio.Queue[str | None] = asyncio.Queue()

    def work() -> None:
        try:
            error = _notify(url, message)
        except Exception as failure:  # any of a hundred plugins
            error = f"apprise failed ({type(failure).__name__})"
        with contextlib.suppress(RuntimeError):  # the loop has closed meanwhile
            loop.call_soon_threadsafe(outcome.put_nowait, error)

    # Not the loop's pool, whose threads are waited for: a hung server must not hold up a stop.
    threading.Thread(target=work, daemon=True).start()
    try:
        async with asyncio.timeout(2 * TIMEOUT_S):
            error = await outcome.get()
    except TimeoutError:
        error = f"no answer in {2 * TIMEOUT_S} s"
    if error:
        raise NotDelivered(error)


def _notify(url: str, message: Message) -> str | None:
    import apprise
    from apprise.plugins.ntfy import NotifyNtfy

    _silence_apprise()
    service = apprise.Apprise.instantiate(url)
    if service is None:
        return "apprise does not understand the URL"
    if isinstance(service, NotifyNtfy):  # there, a tap on the message itself can open the alert
        service.click = service.click or message.get("url")
    kinds = {"resolved": apprise.NotifyType.SUCCESS, "test": apprise.NotifyType.INFO}
    sent = apprise.Apprise(service).notify(
        title=message["title"],
        body=message["body"],
        notify_type=kinds.get(message["event"], apprise.NotifyType.WARNING),
        body_format=apprise.NotifyFormat.TEXT,
    )
    return None if sent else f"{service.service_name} could not be reached or refused the message"


def _silence_apprise() -> None:
    """Its log lines can quote URLs and message bodies."""
    logging.getLogger("apprise").propagate = False
