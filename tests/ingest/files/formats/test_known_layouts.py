"""Look-alikes of the layouts that apps and studies publish."""

import json
from datetime import UTC, timedelta

import numpy as np
import pytest

from ingest.files import UnreadableFile, open_recording
from ingest.files.containers import source as sources
from tests.support.reading import COUNTS, START, START_S, epochs, motion, samples, save, table

RATE_HZ, G = 20, 9.80665
XYZ_G = motion(600, RATE_HZ)
TIMES_S = START_S + np.arange(len(XYZ_G)) / RATE_HZ


def raw(header, row, xyz=XYZ_G, ahead_h=0):
    """A row can use x, y, z, n, s (elapsed), ms (Unix), serial, t, and packet (every tenth t)."""
    lines = [header] * bool(header)
    for n, (x, y, z) in enumerate(xyz.tolist()):
        t, packet = (
            (START + timedelta(hours=ahead_h, seconds=k / RATE_HZ)).isoformat(" ", "milliseconds")
            for k in (n, n - n % 10)
        )
        times = {"s": n / RATE_HZ, "ms": START_S * 1000 + 50 * n, "t": t, "packet": packet}
        serial = 25_569 + (START_S + n / RATE_HZ) / 86_400
        lines.append(row.format(x=x, y=y, z=z, n=n, serial=serial, ns=50_000_000 * n, **times))
    return "\n".join(lines) + "\n"


def geneactiv_bin(zone="GMT +01:00", ahead_h=1, notes="", mark="."):
    text = (
        f"Device Identity\nDevice Type:GENEActiv\n\nMeasurement Frequency:20{mark}0 Hz\n"
        f"Time Zone:{zone}\nSubject Notes:{notes}\n"
        + "".join(f"{axis} gain:25000\n{axis} offset:-300\n" for axis in "xyz")
        + "Number of Pages:2\n\n"
    )
    for page, steps in enumerate((XYZ_G * 250 - 3).round().astype(int).reshape(2, 300, 3) % 4096):
        start = START + timedelta(hours=ahead_h, seconds=15 * page)
        text += f"Recorded Data\nSequence Number:{page}\nPage Time:{start}:000\n"
        text += f"Temperature:21{mark}5\nMeasurement Frequency:20{mark}0\n"
        text += "".join(f"{x:03X}{y:03X}{z:03X}FFE" for x, y, z in steps) + "\n"
    return text.replace("\n", "\r\n")


def lamp_events():
    events = [
        {
            "timestamp": round(1000 * t),
            "sensor": "lamp.accelerometer",
            "data": dict(zip("xyz", xyz, strict=True)),
        }
        for t, xyz in zip(TIMES_S.tolist(), XYZ_G.tolist(), strict=True)
    ]
    return [{"sensor": "lamp.gps", "data": {"latitude": 1}, "timestamp": 1}, *reversed(events)]


GENEACTIV_TITLES = (
    "Device Type,GENEActiv" + "\0" * 40 + "\nDevice Model,1.1\n\nMeasurement Frequency,20 Hz\n"
    "Start Time,2024-03-04 19:50:00:000\nTime Zone,GMT -04\nRange,-8 to 8,-8 to 8,0 to 5000\n"
    "Resolution,0.0039,0.0039,0.0039,5,1,0.1\n"
)
RAW = {
    "physics-toolbox": raw("time,ax,ay,az,gFx,gFy,gFz,", "{t},0.5,0.6,0.6,{x},{y},{z},"),
    "polar-sensor-logger": raw(
        "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]",
        "{packet};5996160{ns:011};{x};{y};{z}",
        XYZ_G * 1000,
    ),
    "geneactiv-csv": GENEACTIV_TITLES + raw("", "{t},{x},{y},{z},0,0,21.5", ahead_h=-4),
    "geneactiv": geneactiv_bin(),
    "geneactiv, decimal commas": geneactiv_bin(mark=","),
    "geneactiv, more lines": geneactiv_bin(notes="one\ntwo\n\nthree"),
    "geneactiv, zone without minutes": geneactiv_bin("GMT -04", -4),
    "empatica-e4": raw(
        f"{START_S}.00, {START_S}.00, {START_S}.00\n20.00, 20.00, 20.00",
        "{x:.0f},{y:.0f},{z:.0f}",
        XYZ_G * 64,
    ),
    "empatica-e4, dated": raw(
        f"{START},{START},{START}\n20.0,20.0,20.0", "{x:.0f},{y:.0f},{z:.0f}", XYZ_G * 64
    ),
    "activpal": raw("", "{serial:.10f},{x:.0f},{y:.0f},{z:.0f}", XYZ_G * 63 + 127),
    "activpal, 10 bits": raw(
        "sep=;\nTime;Uncompressed sample index;X;Y;Z",
        "{serial:.10f};{n};{x:.0f};{y:.0f};{z:.0f}",
        XYZ_G * 127.5 + 511.5,
    ),
    "aware": raw(
        "_id,timestamp,device_id,double_values_0,double_values_1,double_values_2,accuracy,label",
        "{n},{ms},ab-12,{x},{y},{z},3,",
        XYZ_G * G,
    ),
    "mindlamp": json.dumps(lamp_events()),
    "mindlamp, wrapped": json.dumps({"data": lamp_events()}, indent=2, sort_keys=True),
}


@pytest.mark.parametrize("name", RAW)
def test_layouts_of_samples(tmp_path, monkeypatch, name):
    monkeypatch.setattr(sources, "CHUNK_BYTES", 9000)
    times_s, xyz_g, recording = samples(save(tmp_path, RAW[name]))
    assert (recording.format, recording.warnings) == (name.partition(",")[0], [])
    np.testing.assert_allclose(times_s, TIMES_S, rtol=0, atol=0.002)
    np.testing.assert_allclose(xyz_g, XYZ_G, atol=0.008)
    assert recording.has_clock and next(recording.batches()).has_gravity


def test_physics_toolboxs_linear_accelerometer_is_in_m_s2(tmp_path):
    path = save(tmp_path, raw("time,ax,ay,az,aT", "{s},{x},{y},{z},1"))
    _, xyz_g, recording = samples(path)
    np.testing.assert_allclose(xyz_g, XYZ_G / G)
    assert not next(recording.batches()).has_gravity


def test_an_empatica_export_gives_its_accelerometer(tmp_path):
    save(tmp_path, RAW["empatica-e4"], "ACC.csv")
    save(tmp_path, f"{START_S}.00\n4.00\n0.1\n0.2\n", "EDA.csv")
    save(tmp_path, f"{START_S}.00, IBI\n10,0.8\n20,0.7\n30,0.9\n", "IBI.csv")
    times_s, _, recording = samples(tmp_path)
    assert (recording.format, times_s[0], len(times_s)) == ("empatica-e4", START_S, 600)


def test_a_damaged_page_of_a_bin_file_costs_only_itself(tmp_path):
    times_s, _, recording = samples(save(tmp_path, geneactiv_bin().replace("FFE", "F?E", 1)))
    assert times_s.tolist() == pytest.approx(TIMES_S[300:], abs=1e-4)
    assert "damaged blocks left out: 1" in recording.warnings


@pytest.mark.parametrize("name", ["TESTfile.bin", "example_geneactiv.bin"])
def test_bin_files_equal_actfasts_reading(shared, name):
    actfast = pytest.importorskip("actfast")
    path = shared / "data/formats/geneactiv" / name
    theirs = actfast.read(path)["timeseries"]["high_frequency"]
    times_s, xyz_g, _ = samples(path, timezone=UTC)
    assert np.array_equal(xyz_g, theirs["acceleration"])
    np.testing.assert_allclose(times_s, theirs["datetime"] / 1e9, rtol=0, atol=1e-5)


def test_any_other_unit_takes_a_scale(tmp_path):
    path = save(tmp_path, raw("time,x,y,z", "{t},{x},{y},{z}", XYZ_G * 256))
    with pytest.raises(UnreadableFile, match="--scale"):
        samples(path)
    _, xyz_g, recording = samples(path, scale=1 / 256)
    np.testing.assert_allclose(xyz_g, XYZ_G)
    assert not recording.warnings
    assert "no steady gravity" in samples(path, scale=1 / 64)[2].warnings[0]


EPOCHS = {
    "uk-biobank": table(
        "time,acc,light,sedentary,sleep,MET", "{t}.000000+0000 [Europe/London],{c},0,1,0,1.2"
    ),
    "uk-biobank, epochs": table(
        "time,enmoTrunc,xMean,yMean,zMean,xRange,yRange,zRange", "{t},{c},0,0,1,0.1,0.2,0.3"
    ),
    "uk-biobank, as released": table(
        f"acceleration (mg) - {START} - 2024-03-05 00:19:00 - sampleRate = 60 seconds,imputed",
        "{c},",
    ),
    "geneactiv-csv": GENEACTIV_TITLES.replace("-04", "+00")
    + table("", "{t}:000,0.1,-0.2,0.9,4,0,21.5,{c},0.1,0.1,0.1,9"),
    "fitabase": table("Id,ActivityMinute,METs", "7,{t:%m/%d/%Y %I:%M:%S %p},{c}0"),
}


@pytest.mark.parametrize("name", EPOCHS)
def test_layouts_of_epochs(tmp_path, name):
    batch, recording = epochs(save(tmp_path, EPOCHS[name]))
    assert (recording.format, recording.warnings) == (name.partition(",")[0], [])
    assert (batch.start_s, batch.epoch_s, batch.counts.tolist()) == (START_S, 60, COUNTS)


def test_a_row_lost_from_a_table_without_times_is_told(tmp_path):
    text = EPOCHS["uk-biobank, as released"].replace("\n48,\n", "\n")
    assert "29 rows, and its header says 30" in epochs(save(tmp_path, text))[1].warnings[0]


NHANES = table("SEQN,PAXSTAT,PAXN,PAXHOUR,PAXMINUT,PAXINTEN,PAXSTEP", "8.0,1,{n},0,{n},9,{c}")
NHANES += table("", "9.0,1,{n},0,{n},{c},3")


def test_one_person_of_nhanes(tmp_path):
    path = save(tmp_path, NHANES)
    with pytest.raises(UnreadableFile, match=r"SEQN.*several people.*--subject"):
        epochs(path)
    for options in ({"subject": "9"}, {"subject": "seqn=8", "signal": "steps"}):
        batch, recording = epochs(path, **options)
        assert (batch.start_s, batch.epoch_s, batch.counts.tolist()) == (0, 60, COUNTS)
        assert (recording.format, recording.warnings) == ("nhanes", [])
    with pytest.raises(UnreadableFile, match="no row is of '7'"):
        epochs(path, subject="7")


def test_nhanes_from_2011_tells_wear_and_quality(tmp_path):
    rows = [f"5,{4800 * n},{n % 7}.5,{3 if n > 7 else 1},{int(n == 2)}" for n in range(10)]
    text = "\n".join(["SEQN,PAXSSNMP,PAXMTSM,PAXPREDM,PAXQFM", *rows])
    batch, recording = epochs(save(tmp_path, text))
    assert (batch.epoch_s, batch.counts[1], np.flatnonzero(batch.worn == 0).tolist()) == (
        60,
        1.5,
        [8, 9],
    )
    assert "PAXQFM" in recording.warnings[0]


def test_activpals_events_are_not_taken_for_counts(tmp_path):
    header = 'Time,DataCount (samples),Interval (s),"ActivityCode (0=sedentary, 1=standing)"'
    with pytest.raises(UnreadableFile, match="events are no epochs"):
        open_recording(save(tmp_path, table(header, "{serial},{c},60,1")))
