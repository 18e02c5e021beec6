"""`demo`: the whole service with simulated people."""

import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge.cli.output import progress_bar, start_logging
from edge.common.errors import StoreError

if TYPE_CHECKING:
    from edge.config.settings import Config
    from edge.service.gateway import Gateway

commands = typer.Typer()


@commands.command()
def demo(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The dashboard's port.")] = 8750,
    db: Annotated[
        Path | None, typer.Option(help="Keep the demo in this store, to carry on later.")
    ] = None,
) -> None:
    """Run the whole service with simulated people: no hardware, no configuration."""
    import asyncio

    from edge.run import serve

    start_logging()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="boutwatch-demo-")))
        config = _config(db or folder / "demo.db", port)
        today_s, until_s = _fill_history(config)
        asyncio.run(serve(config, live=False, beside=partial(_stream, today_s, until_s)))


def _config(db: Path, port: int) -> "Config":
    from edge.config.settings import Config
    from edge.config.template import system_timezone
    from sim.demo import CAST

    zone = system_timezone()
    people = [
        {
            "id": member.id,
            "name": f"Simulated: {member.id}",
            "timezone": zone,
            "device": [{"id": member.id, "kind": "native"}],
        }
        for member in CAST
    ]
    sections = {"store": {"path": db}, "web": {"port": port}, "mqtt": {"embedded_port": 0}}
    return Config.model_validate({**sections, "person": people})


def _fill_history(config: "Config") -> tuple[int, int]:
    """Put each person's past through the monitor. Returns the first live day's start, and now."""
    from edge.monitor import offline
    from edge.service.pipeline import stored_person
    from edge.store import people
    from edge.store.connection import Store, sole_monitor
    from sim.demo import CAST

    until_s = int(time.time()) // 60 * 60
    persons = [stored_person(config, person) for person in config.person]
    path = config.store.path
    with sole_monitor(path), Store(path, create=True) as store, progress_bar("History") as progress:
        today_s = store.value("SELECT value FROM meta WHERE key = 'demo_today_s'")
        if today_s is None and people.all_people(store):
            raise StoreError(f"{path} holds real data; give the demo a store of its own")
        today_s = int(today_s or persons[0].calendar.day_at(until_s).start_s)
        store.execute("INSERT OR IGNORE INTO meta VALUES ('demo_today_s', ?)", (today_s,))
        for done, (member, person) in enumerate(zip(CAST, persons, strict=True), start=1):
            batches = member.history(today_s, people.newest_s(store, member.id), until_s)
            offline.replay(store, person, batches, device=(member.id, "native"))
            progress(done / len(CAST))
    return today_s, until_s


async def _stream(today_s: int, from_s: int, gateway: "Gateway") -> None:
    """Publish each person's raw samples to the broker as their seconds pass."""
    import asyncio

    from ingest.native import TOPIC_PREFIX, encode
    from sim.demo import CAST

    while gateway.problems():
        await asyncio.sleep(0.05)
    port = gateway.config.web.port
    print(f"The demo is at http://127.0.0.1:{port}  (Ctrl-C stops it)", flush=True)
    async with gateway.broker.client() as client:
        while True:
            until_s = min(int(time.time()), from_s + 60)
            if until_s <= from_s:
                await asyncio.sleep(1 - time.time() % 1)
                continue
            for member in CAST:
                batch = await asyncio.to_thread(member.live, today_s, from_s, until_s)
                await client.publish(TOPIC_PREFIX + member.id, encode(batch), qos=1, timeout=60)
            from_s = until_s
