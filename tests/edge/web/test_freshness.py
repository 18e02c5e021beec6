from tests.edge.web.rig import END_S
from tests.edge.web.settings.rig import following
from tests.support.service import as_bytes, person, query


def minutes_by_person(folder):
    return dict(query(folder / "store.db", "SELECT person, count(*) FROM minute_counts GROUP BY 1"))


async def test_a_look_stores_what_it_shows_and_acknowledgements_keep_their_order(tmp_path):
    people = "".join(person(f"p{n}", f"phone{n}", token=f"token-of-p{n}") for n in (1, 2, 3))
    async with following(tmp_path, people, commit_s=60) as site:
        acknowledged = []
        for device_id in ("phone1", "phone2", "phone1"):
            message = {"start": END_S - 60, "epoch_seconds": 60, "counts": [7]}
            site.gateway.routing.on_mqtt(
                f"boutwatch/ingest/{device_id}",
                as_bytes(message),
                lambda device_id=device_id: acknowledged.append(device_id),
            )
        await site.text("/metrics")
        assert (await site.ask("/people/p2", headers={"Authorization": "Bearer x"})).status == 401
        assert await site.send(END_S - 60, [1], "phone3", "token-of-p3") == 200
        assert (minutes_by_person(tmp_path), acknowledged) == ({"p3": 1}, [])

        await site.text("/people/p1/now")
        assert (minutes_by_person(tmp_path), acknowledged) == ({"p1": 1, "p3": 1}, ["phone1"])

        await site.text("/devices")
        assert minutes_by_person(tmp_path) == {"p1": 1, "p2": 1, "p3": 1}
        assert acknowledged == ["phone1", "phone2", "phone1"]
