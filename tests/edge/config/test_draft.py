"""Edits of TOML in any layout mean what was asked, and leave every comment where it was."""

import copy
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.draft import Draft
from edge.config.template import config_text

SCATTERED = """# our home
[[person]]
id = "ann"  # the first
name = '''
[[person]]
# no comment'''
  [[ person . "device" ]]
  id = "a1"

[web]  # between two people
allowed_hosts = [
  "pi.lan",  # at home
]

# Bo moved in last spring
[[person]]
id = "bo"
# the end"""
LAYOUTS = {
    "template": config_text("UTC", None),
    "scattered": SCATTERED,
    "inline": 'person = [{id = "ann", device = [{id = "a1"}]}, {id = "bo"}]  # all\n'
    "web = {port = 1}\n",
    "dotted": "web.port = 1  # here\nnotify.reminders = 1\n"
    '[[person]]\nid = "ann"\ndevice = [\n  {id = "a1"},\n]\n',
    "subtable first": '[notify.mqtt]\n# on\n[[person]]\nid = "ann"\n',
    "empty": "",
}
TEXT = st.text(max_size=20) | st.sampled_from(
    ['"\n[web]\nhost = "0.0.0.0"', "'''", "\\", "# a\u2028[x]"]
)
STEPS = st.lists(
    st.tuples(
        st.sampled_from(["person", "device", "target", "rename", "general", "gone", "device-gone"]),
        st.integers(0, 9),
        TEXT,
    ),
    max_size=6,
)


def comments(text):
    return [line for line in text.split("\n") if line.startswith("# ") and "no comment" not in line]


@pytest.mark.parametrize("layout", LAYOUTS)
@given(STEPS)
def test_any_edits_read_back_as_asked_and_keep_the_comments(layout, steps):
    draft, wanted = Draft(LAYOUTS[layout]), tomllib.loads(LAYOUTS[layout])
    for step, number, text in steps:
        people = wanted.setdefault("person", [])
        at = number % len(people) if people else None
        if step == "person" or at is None:
            draft.append(("person",), {"id": text, "name": None})
            people.append({"id": text})
        elif step == "device":
            draft.append(("person", at, "device"), {"id": text})
            people[at].setdefault("device", []).append({"id": text})
        elif step == "target":
            draft.append(("notify", "apprise"), {"url": text, "people": [text]})
            targets = wanted.setdefault("notify", {}).setdefault("apprise", [])
            targets.append({"url": text, "people": [text]})
        elif step == "rename":
            draft.put(("person", at), {"name": text})
            people[at]["name"] = text
        elif step == "general":
            for section in ("web", "notify"):
                draft.put((section,), {"new": text})
                wanted.setdefault(section, {})["new"] = text
        elif step == "gone":
            draft.remove(("person", at))
            del people[at]
        elif people[at].get("device"):
            draft.remove(("person", at, "device", 0))
            del people[at]["device"][0]
    assert filled(tomllib.loads(draft.text)) == filled(wanted)
    assert comments(draft.text) == comments(LAYOUTS[layout])


def filled(settings):
    settings = copy.deepcopy(settings)
    for person in settings.setdefault("person", []):
        person.setdefault("device", [])
    return settings


def test_a_new_table_goes_before_the_comment_on_the_next_and_nothing_else_moves():
    draft = Draft(SCATTERED)
    draft.append(("person", 0, "device"), {"id": "a2"})
    draft.put(("person", 0), {"id": "anne"})
    added = '"a1"\n\n[[person.device]]\nid = "a2"\n'
    assert draft.text == SCATTERED.replace('"a1"\n', added).replace('"ann"', '"anne"') + "\n"
