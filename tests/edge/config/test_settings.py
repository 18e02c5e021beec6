import re

import pytest

from edge.common.errors import ConfigError
from edge.config.settings import Config, load_config
from tests.support.rigs import ROOT
from tests.support.service import TOKEN, person


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[web]\nprot = 1", "web.prot: is not a setting; did you mean port?"),
        ("[web]\nport = 99999", "web.port: Input should be less than or equal to 65535"),
        ('[mqtt]\nurl = "127.0.0.1"', "mqtt.url: a broker's URL is mqtt://HOST:PORT"),
        ('[mqtt]\nurl = "mqtts://h"\nca_file = "no.pem"', "mqtt.ca_file: there is no file"),
        ('[mqtt]\nurl = "mqtt://127.0..1"', "mqtt.url: a broker's URL is"),
        ('[store]\npath = "~boutwatch.db"', "store.path: ~boutwatch.db is nobody's home"),
        ('[mqtt]\npassword = "x"', "the embedded broker has no passwords"),
        (person(timezone="Oslo"), "person[1].timezone: 'Oslo' is no time zone; use a name such"),
        (person(kind="fitbit"), "person[1].device[1].kind: Input should be 'native'"),
        (person(kind="polar"), "a Bluetooth device needs `address`"),
        (person(kind="banglejs-logger"), "phone1 needs `address`, which `boutwatch scan` shows"),
        (person(kind="gadgetbridge"), "a gadgetbridge device needs `folder`"),
        (person(device_id="a/b"), "person[1].device[1].id: an id has"),
        (person() + person("p2"), "person.device.id: 'phone1' is used 2 times"),
        (person() + person("p2", "phone2"), "person.device.token: two devices share one"),
        ('[[person]]\nid = "p1"', "person[1].timezone: is missing; add it"),
        ('[person]\nid = "p1"', "person: needs double brackets"),
        ("[store]\npath = db", "is not valid TOML: Invalid value (at line 2"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, text, message):
    (tmp_path / "config.toml").write_text(text)
    with pytest.raises(ConfigError, match=re.escape(message)) as error:
        load_config(tmp_path / "config.toml")
    assert TOKEN not in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    text = '[[person]]\r\nid = "p1"\r\nname = "Blå"\r\ntimezone = "UTC"\r\n'
    (tmp_path / "config.toml").write_bytes(text.encode(encoding))
    assert load_config(tmp_path / "config.toml").person[0].name == "Blå"


def test_all_that_our_mosquitto_queues_in_an_outage_fits_in_one_burst():
    queued = re.search(r"max_queued_messages (\d+)", (ROOT / "deploy/mosquitto.conf").read_text())
    assert Config().limits.burst_messages >= int(queued[1])
