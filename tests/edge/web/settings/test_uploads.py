from edge.common.jsontext import iso_time
from edge.web.settings import uploads
from tests.edge.web.rig import END_S
from tests.edge.web.settings.rig import following
from tests.support.service import query

PATH = "/api/people/p1/devices/phone1/history"
RECORDING = "time,counts\n" + "".join(f"{iso_time(END_S - 60 * n)},{n}\n" for n in range(90, 0, -1))


async def test_an_upload_is_imported_or_refused_and_no_copy_stays(tmp_path, monkeypatch):
    (left := tmp_path / ".boutwatch-upload-store.db-cut").mkdir()
    async with following(tmp_path) as site:
        assert not left.exists()
        files = set(tmp_path.iterdir())
        for name, data, status, cause in (
            ("../config.toml", RECORDING, 400, "name: "),
            ("x" * 300, RECORDING, 400, "name: "),
            ("notes.csv", b"\x00\xff" * 99, 400, "file: notes.csv"),
            ("empty.csv", b"", 400, "file: empty.csv"),
        ):
            refusal = await site.json(PATH, "POST", status, params={"name": name}, data=data)
            assert refusal["detail"].startswith(cause) and str(tmp_path) not in refusal["detail"]
        sound = {"params": {"name": "Åse 1.csv"}, "data": RECORDING}
        for limit, value, status in (
            ("MAX_UPLOAD_BYTES", 99, 413),
            ("SPARE_DISK_BYTES", 2**62, 507),
        ):
            with monkeypatch.context() as patch:
                patch.setattr(uploads, limit, value)
                await site.json(PATH, "POST", status, **sound)
        await site.json(PATH, "POST", 411, compress="gzip", **sound)
        assert query(tmp_path / "store.db", "SELECT * FROM minutes") == []

        assert (await site.json(PATH, "POST", **sound))["new_minutes"] == 90
        assert query(tmp_path / "store.db", "SELECT sum(counts) FROM minutes") == [(90 * 91 / 2,)]
        assert set(tmp_path.iterdir()) == files and await site.json("/api/upload") is None
