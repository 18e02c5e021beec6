"""The service in this process, on a configuration file that it follows."""

from contextlib import asynccontextmanager

import aiohttp

from edge.config.settings import load_config
from edge.run import running
from edge.service.config_file import ConfigFile
from sim.rehearsal import days_with_a_shift
from tests.edge.web.rig import END_S, Site
from tests.support import rigs
from tests.support.household import until
from tests.support.service import person


@asynccontextmanager
async def following(folder, settings=None, *, web="", mqtt="embedded_port = 0", commit_s=0.01):
    path, port, now = folder / "config.toml", rigs.free_port(), [END_S + 30]
    path.write_text(
        f'# my own words\n[store]\npath = "store.db"\ncommit_seconds = {commit_s}\n'
        f"[web]\nport = {port}\n{web}\n[mqtt]\n{mqtt}\n{person() if settings is None else settings}"
    )
    config = load_config(path)
    parts = {"file": ConfigFile(path, config), "simulate": days_with_a_shift}
    async with (
        running(config, clock=lambda: now[0], **parts) as gateway,
        aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as client,
    ):
        await until(lambda: not gateway.problems())
        yield Site(gateway, client, f"http://127.0.0.1:{port}", now)
