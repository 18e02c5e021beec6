"""Changing TOML text while keeping its comments and its order.

tomlkit edits each section by itself. Given the whole file, it would gather a scattered
`[[person]]` list in one place, and take the comment above a header for part of the table before.
It is imported where it is used, as a service whose settings stay as they are never needs it.
"""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from edge.common.errors import ConfigError

Place = tuple[str | int, ...]  # such as ("person", 0, "device", 1)
Values = Mapping[str, Any]

_LINE = re.compile(r".*\n")
_LONG_QUOTES = re.compile("'{3}|\"{3}")


@dataclass
class _Section:
    place: Place
    heading: str = ""  # the comments that touch its header
    header: str = ""
    keys: str = ""
    tail: str = ""  # comments and blank lines

    @property
    def text(self) -> str:
        return self.heading + self.header + self.keys + self.tail


class Draft:
    """Each change is also made to the plain `values`, and the text must read back as those."""

    def __init__(self, text: str) -> None:
        self.text = text if text.endswith("\n") or not text else text + "\n"
        self.values = tomllib.loads(text)

    def put(self, place: Place, values: Values) -> None:
        """Set keys of a table. None takes a key out."""
        import tomlkit

        def set_keys(table: Any) -> None:
            for key, value in values.items():
                if value is None:
                    table.pop(key, None)
                elif table.get(key) != value:
                    table[key] = value

        sections = _split(self.text)
        set_keys(_reach(self.values, place, dict))
        if not _edit_within(sections, place, set_keys, tomlkit.inline_table):
            people = [at for at, each in enumerate(sections) if each.place[:1] == ("person",)]
            _insert(sections, min(people, default=len(sections)), place, "[{}]", values)
        self._settle(sections)

    def append(self, place: Place, values: Values) -> None:
        """Add a table to a list of tables."""
        import tomlkit

        sections = _split(self.text)
        _reach(self.values, place, list).append(_given(values))
        if not _edit_within(sections, place, lambda to: to.append(_inline(values)), tomlkit.array):
            kin = _under(sections, place) or _under(sections, place[:-1]) or [len(sections) - 1]
            _insert(sections, kin[-1] + 1, place, "[[{}]]", values)
        self._settle(sections)

    def remove(self, place: Place) -> None:
        """Take a table out. Its comment lines stay."""
        import tomlkit

        sections = _split(self.text)
        _reach(self.values, place[:-1], dict).pop(place[-1])
        for at in (own := _under(sections, place)):
            comments = [line for line in _LINE.findall(sections[at].text) if _is_comment(line)]
            sections[at] = _Section((), tail="".join([*comments, "\n"]) if comments else "")
        if not own:
            _edit_within(sections, place[:-1], lambda holder: holder.pop(place[-1]), tomlkit.array)
        self._settle(sections)

    def _settle(self, sections: list[_Section]) -> None:
        self.text = "".join(section.text for section in sections).rstrip("\n") + "\n"
        with suppress(tomllib.TOMLDecodeError):
            if _pruned(written := tomllib.loads(self.text)) == _pruned(self.values):
                self.values = written
                return
        raise ConfigError("its layout cannot take this change; make it in the file yourself")


def _split(text: str) -> list[_Section]:
    sections, counts = [], dict[Place, int]()
    heading = ""
    chunks = list(_chunks(text))
    for number, lines in enumerate(chunks):
        header = lines.pop(0) if number else ""
        next_heading = _cut_end(lines, _is_comment) if number < len(chunks) - 1 else ""
        tail = _cut_end(lines, lambda line: _is_comment(line) or not line.strip())
        sections.append(_Section(_place(header, counts), heading, header, "".join(lines), tail))
        heading = next_heading
    return sections


def _chunks(text: str) -> Iterator[list[str]]:
    """A bracket starts a header unless a string or array is still open."""
    lines: list[str] = []
    for line in _LINE.findall(text):
        if line.lstrip().startswith("[") and _is_whole(lines):
            yield lines
            lines = []
        lines.append(line)
    yield lines


def _is_whole(lines: list[str]) -> bool:
    try:
        tomllib.loads("".join(lines))
    except tomllib.TOMLDecodeError:
        return False
    return True


def _place(header: str, counts: dict[Place, int]) -> Place:
    """`counts` has the length so far of each list of tables."""
    place: Place = ()
    inner: Any = tomllib.loads(header)
    while isinstance(inner, dict) and inner:
        ((key, inner),) = inner.items()
        place += (key,)
        if isinstance(inner, list):
            counts[place] = counts.get(place, 0) + 1
        if place in counts:
            place += (counts[place] - 1,)
    return place


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _cut_end(lines: list[str], belongs: Callable[[str], bool]) -> str:
    cut = ""
    while lines and belongs(lines[-1]):
        if _LONG_QUOTES.search(lines[-1]) and not _is_whole(lines[:-1]):
            break  # it ends a string, and only looks like a comment
        cut = lines.pop() + cut
    return cut


def _under(sections: list[_Section], place: Place) -> list[int]:
    return [at for at, section in enumerate(sections) if section.place[: len(place)] == place]


def _edit_within(
    sections: list[_Section], place: Place, edit: Callable[[Any], object], new: Callable[[], Any]
) -> bool:
    """Edit what is at `place` if a section is it, or holds it as an inline or dotted key."""
    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    holders = [section for section in sections if place[: len(section.place)] == section.place]
    holder = max(holders, key=lambda section: len(section.place))
    rest = place[len(holder.place) :]
    try:
        document = tomlkit.parse(holder.keys)
        if rest and rest[0] not in document:
            return False
        edit(_reach(document, rest, new))
    except TOMLKitError:
        return True  # the text is unchanged, which the caller's check refuses
    holder.keys = document.as_string()
    return True


def _reach(table: Any, place: Place, new: Callable[[], Any]) -> Any:
    for depth, step in enumerate(place, start=1):
        if isinstance(step, str) and step not in table:
            table[step] = new() if depth == len(place) else {}
        table = table[step]
    return table


def _insert(sections: list[_Section], at: int, place: Place, header: str, values: Values) -> None:
    import tomlkit

    before = "".join(section.text for section in sections[:at])
    gap = "\n" if before and not before.endswith("\n\n") else ""
    name = ".".join(step for step in place if isinstance(step, str))
    keys = tomlkit.dumps(_given(values))
    sections.insert(at, _Section(place, gap, header.format(name) + "\n", keys, "\n"))


def _given(values: Values) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _inline(values: Values) -> Values:
    import tomlkit

    table = tomlkit.inline_table()
    table.update(_given(values))
    return table


def _pruned(value: Any) -> Any:
    """A list whose last table has gone is no longer written at all."""
    if isinstance(value, dict):
        kept = {key: _pruned(item) for key, item in value.items()}
        return {key: item for key, item in kept.items() if item not in ([], {})}
    return list(map(_pruned, value)) if isinstance(value, list) else value
