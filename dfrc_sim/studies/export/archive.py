"""A static library in the format of GNU ar, so that exporting needs no toolchain."""

from collections.abc import Sequence
from typing import NamedTuple

_MAGIC = b"!<arch>\n"


class Member(NamedTuple):
    """An object file, with a name of up to 15 characters, and the symbols that it defines."""

    name: str
    content: bytes
    symbols: Sequence[str]


def static_library(members: Sequence[Member]) -> bytes:
    """The archive, led by the index in which a linker finds each symbol's member."""
    entries = [_entry(f"{member.name}/", member.content) for member in members]
    names = b"".join(f"{symbol}\0".encode() for member in members for symbol in member.symbols)
    count = sum(len(member.symbols) for member in members)
    offset, numbers = len(_MAGIC) + len(_entry("/", bytes(4 + 4 * count) + names)), [count]
    for member, entry in zip(members, entries, strict=True):
        numbers += [offset] * len(member.symbols)
        offset += len(entry)
    index = b"".join(number.to_bytes(4, "big") for number in numbers) + names
    return _MAGIC + _entry("/", index) + b"".join(entries)


def _entry(name: str, content: bytes) -> bytes:
    """Name, date, owner, group, mode and size; then the content, padded to an even length."""
    return f"{name:16}{0:<12}{0:<6}{0:<6}{644:<8}{len(content):<10}`\n".encode() + content + b"\n" * (len(content) % 2)
