"""Uploading a recording or an export, as a device's history."""

import asyncio
import re
import shutil
import tempfile
from pathlib import Path

from aiohttp import web

from edge.common.errors import BoutwatchError
from edge.config import entries
from edge.config.fields import WrongField
from edge.service.gateway import Gateway
from edge.service.importing import import_history
from edge.web.messages import json_response
from ingest.errors import IngestError

MAX_UPLOAD_BYTES = 4 * 10**9
SPARE_DISK_BYTES = 500 * 10**6  # live data must still fit
STALL_TIMEOUT_S = 30.0
_PIECE_BYTES = 2**20
_FOLDER_PREFIX = ".boutwatch-upload-"
_FILE_NAME = re.compile(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]*")


class Uploads:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._progress: dict[str, object] | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/api/people/{person}/devices/{device}/history", self._upload),
            web.get("/api/upload", self._how_far),
        ]

    async def _how_far(self, _: web.Request) -> web.Response:
        return json_response(self._progress)

    def _note(self, stage: str, fraction: float) -> None:
        self._progress = {"stage": stage, "fraction": fraction}

    async def _upload(self, request: web.Request) -> web.Response:
        gateway, asked, name = self._gateway, request.match_info, request.query.get("name", "")
        entries.configured_device(gateway.config, asked["person"], asked["device"])
        if not _FILE_NAME.fullmatch(name) or len(name.encode(errors="replace")) > 200:
            raise WrongField("name", "give the file's own name, as in ?name=export.zip")
        store = gateway.config.store.path
        _check_size(request, store.parent)
        if self._progress:
            raise web.HTTPTooManyRequests(text="An upload is under way. Wait for it to finish.")
        self._note("Uploading", 0)
        try:
            # Beside the store, since /tmp may be in memory.
            with tempfile.TemporaryDirectory(dir=store.parent, prefix=_prefix(store)) as folder:
                path = Path(folder) / name.encode(errors="replace").decode()
                await self._save(request, path)
                try:
                    imported = await import_history(
                        gateway, path, asked["person"], asked["device"], progress=self._note
                    )
                except (BoutwatchError, IngestError) as error:
                    raise WrongField("file", str(error).replace(f"{folder}/", "")) from None
        finally:
            self._progress = None
        return json_response(imported)

    async def _save(self, request: web.Request, path: Path) -> None:
        try:
            with await asyncio.to_thread(path.open, "xb") as file:
                while piece := await asyncio.wait_for(
                    request.content.read(_PIECE_BYTES), STALL_TIMEOUT_S
                ):
                    await asyncio.to_thread(file.write, piece)
                    self._note("Uploading", file.tell() / (request.content_length or 1))
        except TimeoutError:
            raise web.HTTPRequestTimeout(text="The upload stalled. Nothing was stored.") from None
        except (web.RequestPayloadError, ConnectionError):
            raise web.HTTPBadRequest(text="The upload was cut off. Nothing was stored.") from None
        except OSError as error:
            text = f"The upload could not be saved ({error.strerror}). Nothing was stored."
            raise web.HTTPInsufficientStorage(text=text) from None


def clear_leftovers(store: Path) -> None:
    """A power cut leaves the upload behind, and an export holds far more than is ever stored."""
    for folder in store.parent.iterdir():
        if folder.name.startswith(_prefix(store)):
            shutil.rmtree(folder, ignore_errors=True)


def _prefix(store: Path) -> str:
    return f"{_FOLDER_PREFIX}{store.name}-"


def _check_size(request: web.Request, folder: Path) -> None:
    size = request.content_length
    if size is None or "Content-Encoding" in request.headers:
        raise web.HTTPLengthRequired(text="Send the file as it is, with its Content-Length.")
    if size > MAX_UPLOAD_BYTES:
        text = f"An upload may have {MAX_UPLOAD_BYTES / 1e9:g} GB. Use `boutwatch import` for more."
        raise web.HTTPRequestEntityTooLarge(MAX_UPLOAD_BYTES, size, text=text)
    if size > shutil.disk_usage(folder).free - SPARE_DISK_BYTES:
        raise web.HTTPInsufficientStorage(text="The gateway's disk has too little room for it.")
