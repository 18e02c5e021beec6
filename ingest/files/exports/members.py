"""Picking an export's few useful files from among its many, and reading them whole."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from ingest.files.containers.source import Source, unpacked
from ingest.files.recording import Findings, Progress, UnreadableFile

T = TypeVar("T")


def base_name(member: Source) -> str:
    return member.name.rpartition("/")[2]


def named(members: list[Source], pattern: str) -> list[Source]:
    """Return those whose own name fits, whatever its case and though it be packed or a copy."""
    name = re.compile(rf"(?:{pattern})(\.(gz|xz|bz2))?", re.I)
    return [member for member in members if name.fullmatch(_own_name(member.name))]


def _own_name(path: str) -> str:
    name = path.rpartition("/")[2][:200]
    return re.sub(r" ?\(\d+\)(?=\.)", "", name) if ")." in name else name


def each_read(
    members: list[Source],
    read: Callable[[Source], T],
    findings: Findings,
    progress: Progress,
    most_lost_share: float = 0,
) -> Iterator[tuple[Source, T]]:
    """Yield each member with what it holds. A damaged one is an error, beyond `most_lost_share`."""
    lost: list[str] = []
    whole_bytes, done_bytes = sum(member.disk_bytes + 1 for member in members), 0
    for member in members:
        member.findings = own = Findings()
        try:
            content = read(unpacked(member))
            if own.damage:
                raise UnreadableFile(own.damage)
        except UnreadableFile as error:
            lost.append(base_name(member))
            if len(lost) > most_lost_share * len(members):
                where = f"{member.name}: " * (len(members) > 1 or "/" in member.name)
                raise type(error)(f"{where}{own.damage or error}") from None
        else:
            findings.assumptions += [a for a in own.assumptions if a not in findings.assumptions]
            for warning in own.warnings:
                findings.warn(f"{base_name(member)}: " * (len(members) > 1) + warning)
            yield member, content
        done_bytes += member.disk_bytes + 1
        progress(done_bytes / whole_bytes)
    if lost:
        findings.warn(f"unreadable files left out: {len(lost):,}, such as {lost[0]}")
