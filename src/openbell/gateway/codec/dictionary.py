# mypyc: compile
"""The fields and message layouts of each FIX version, with a dialect's on top. `standard` describes the notation.

A dialect's `tolerated` table gives, for one or more MsgTypes, tags and groups that are taken though they are not part
of the message in that version. They are left out of the exported dictionaries.

A dialect's `layouts` stand in place of the standard's, whose other tags are then tolerated, and its `redefined` fields
likewise. One that gives `only` has that version and no other.
"""

import re
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.gateway.codec.standard import (
    APPL_VER_IDS,
    DATA_FIELDS,
    FIXT,
    VERSIONS,
    facts,
    field_in_any_version,
    read_toml,
)

TAG_LIMIT: Final = 26_000  # every tag that we know is below this, so a table by tag can be a list
USER_DEFINED_FROM: Final = 5000

# How a value is checked.
TEXT: Final = 0
INTEGER: Final = 1
NATURAL: Final = 2
DECIMAL: Final = 3
CHARACTER: Final = 4
BOOLEAN: Final = 5
LIST: Final = 6
TIMESTAMP: Final = 7
PATTERN: Final = 8

_FORMATS: Final = {
    **dict.fromkeys(["int"], INTEGER),
    **dict.fromkeys(["length", "seqnum", "count", "day"], NATURAL),
    **dict.fromkeys(["qty", "price", "offset", "amount", "float", "percent"], DECIMAL),
    **dict.fromkeys(["date", "localdate", "month", "time"], PATTERN),
    "char": CHARACTER,
    "bool": BOOLEAN,
    "list": LIST,
    "timestamp": TIMESTAMP,
}
_MONTH: Final = rb"\d{4}(0[1-9]|1[0-2])"
_DAY: Final = rb"(0[1-9]|[12]\d|3[01])"
_PATTERNS: Final = {
    "date": re.compile(_MONTH + _DAY),
    "localdate": re.compile(_MONTH + _DAY),
    "month": re.compile(_MONTH + rb"(w[1-5]|" + _DAY + rb")?"),
    "time": re.compile(rb"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.(\d{3}){1,4})?"),
}

# Where a tag may stand in a message.
NOWHERE: Final = 0
HEADER: Final = 1
BODY: Final = 2
TRAILER: Final = 3

SESSION_TYPES: Final = frozenset([b"0", b"1", b"2", b"3", b"4", b"5", b"A"])
DATA_LENGTHS: Final = [DATA_FIELDS.get(tag, 0) for tag in range(TAG_LIMIT)]
ANY_START: Final = -1  # whichever tag a group's first entry starts with
_ANY_CHARACTER: Final = b"\x01" * 256


@final
class Field:
    def __init__(self, tag: int, name: str, kind: str, value_names: dict[str, str]) -> None:
        values = list(value_names)
        self.tag = tag
        self.name = name
        self.kind = kind
        self.format = _FORMATS.get(kind, TEXT)
        self.pattern = _PATTERNS.get(kind)
        self.values = values
        self.value_names = value_names
        self.allowed = {value.encode() for value in values}
        self.characters = _marked([ord(value) for value in values if len(value) == 1]) if values else _ANY_CHARACTER


@final
class Group:
    """The tags of a repeating group's entry, or of a message's top level, in the standard's order."""

    def __init__(self) -> None:
        self.tags: list[int] = []
        self.members: set[int] = set()
        self.groups: dict[int, Group] = {}
        self.other_start = 0  # a tag that may begin an entry, as the first of `tags` does

    def add(self, tag: int) -> None:
        if tag not in self.members:
            self.tags.append(tag)
            self.members.add(tag)

    def joined(self, more: "Group") -> "Group":
        both = Group()
        for tag in self.tags + more.tags:
            both.add(tag)
        both.groups = {tag: group for tag, group in more.groups.items() if tag not in self.members} | self.groups
        return both

    def all_tags(self) -> set[int]:
        return self.members.union(*[group.all_tags() for group in self.groups.values()])


@final
class Layout:
    def __init__(
        self, msg_type: bytes, header: Group, published: Group, tolerated: Group, trailer: Group, required: str
    ) -> None:
        body = published.joined(tolerated)
        self.msg_type = msg_type
        self.is_session_level = msg_type in SESSION_TYPES
        self.published = published  # what we send, and export
        self.body = body  # what we take
        self.groups = header.groups | body.groups
        size = max(header.tags + body.tags + trailer.tags) + 1  # most messages have only low tags
        places, counters = bytearray(size), bytearray(size)
        for place, part in ((HEADER, header), (BODY, body), (TRAILER, trailer)):
            for tag in part.tags:
                places[tag] = place
                counters[tag] = tag in part.groups
        self.places: Final = bytes(places)
        self.counters: Final = bytes(counters)
        self.required = vec[i64]([int(need.split("|")[0]) for need in required.split()])
        self.alternatives = vec[i64]([int(need.split("|")[-1]) for need in required.split()])


@final
class Dictionary:
    def __init__(self, version: bytes, dialect: dict[str, Any]) -> None:
        standard = facts(version)
        self.version = version  # one of `standard.VERSIONS`
        self.appl_ver_id = APPL_VER_IDS.get(version, b"")
        self.is_fixt = bool(self.appl_ver_id)
        self.is_42 = version == b"FIX.4.2"
        self.begin_string = FIXT if self.is_fixt else version
        self.names: dict[bytes, str] = {kind.encode(): name for kind, name in standard["names"].items()}
        self.header = _parse(standard["header"], standard)
        self.trailer = _parse(standard["trailer"], standard)
        self.fields: list[Field | None] = [None] * TAG_LIMIT
        self.layouts: dict[bytes, Layout] = {}
        for tag, text in standard["fields"].items():
            self._define(int(tag), text)
        for kind in standard["messages"]:
            self._lay_out(kind, kind, standard, dialect)
        lender = facts(b"FIX.4.4") if self.is_42 else standard
        for kind in dialect["borrowed"] if self.is_42 else []:
            self.names[kind.encode()] = lender["names"][kind]
            self._lay_out(kind, kind, lender, dialect)
        for kind, own in dialect["own"].items():
            self.names[kind.encode()] = own["name"]
            self._lay_out(kind, own["like"], lender, dialect)
        self._borrow_fields()
        published = {tag for layout in self.layouts.values() for tag in layout.published.all_tags()}
        self.published_tags = published | {int(tag) for part in (standard, dialect) for tag in part["fields"]}
        for tag, text in dialect["fields"].items():
            self._define(int(tag), text)
        for tag, text in dialect.get("redefined", {}).items():
            self.fields[int(tag)] = None
            self._define(int(tag), text)
            self.published_tags.add(int(tag))
        self.takes_anything: Final = bytes([f is not None and f.format == TEXT and not f.values for f in self.fields])

    def name_of(self, tag: int) -> str:
        field = self.fields[tag] if 0 <= tag < TAG_LIMIT else None
        return "" if field is None else field.name

    def label(self, tag: int) -> str:
        """A tag as people write it, such as Side(54)."""
        name = self.name_of(tag)
        return f"{name}({tag})" if name else f"tag {tag}"

    def _define(self, tag: int, text: str) -> None:
        name, kind, *choices = text.split()
        names = {choice.partition("=")[0]: choice.partition("=")[2] for choice in choices}
        known = self.fields[tag]
        if known is not None:
            name, kind = known.name, known.kind
            more = {value: names[value] for value in names if value not in known.value_names}
            names = known.value_names | more if known.values and names else {}
        self.fields[tag] = Field(tag, name, kind, names)

    def _lay_out(self, kind: str, like: str, source: dict[str, Any], dialect: dict[str, Any]) -> None:
        usual, own = source["messages"][like], dialect.get("layouts", {}).get(kind, "")
        body = _parse(own or usual + " " + dialect["messages"].get(kind, ""), source)
        if kind != "8":
            _extend_groups(body, dialect["groups"])
        required = dialect["required"]["header"] + " " + dialect["required"].get(kind, "")
        if self.is_fixt and "55" in required.split():  # FIX 5.0 does not require it, so the tags that it does go first
            required = " ".join(sorted(required.split(), key=lambda tag: tag == "55"))
        texts = [text for kinds, text in dialect.get("tolerated", {}).items() if kind in kinds.split()]
        tolerated = _parse(" ".join([*texts, usual if own else ""]), source)
        self.layouts[kind.encode()] = Layout(kind.encode(), self.header, body, tolerated, self.trailer, required)

    def _borrow_fields(self) -> None:
        """A dialect may put a tag of one version in a message of another."""
        for layout in self.layouts.values():
            for tag in layout.body.all_tags():
                if self.fields[tag] is None and (text := field_in_any_version(tag)):
                    self._define(tag, text)


@final
class Dictionaries:
    """A dialect's dictionaries by version, with what the `dialect.toml` in a package adds. Each is made on demand."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._made: dict[bytes, Dictionary] = {}

    def __getitem__(self, version: bytes) -> Dictionary:
        dictionary = self.get(version)
        if dictionary is None:
            raise KeyError(version)
        return dictionary

    def get(self, version: bytes) -> Dictionary | None:
        if version not in self._made and version in VERSIONS:
            dialect = read_toml(self._package, "dialect")
            only = dialect.get("only", "").encode() or version
            self._made[version] = Dictionary(version, dialect) if only == version else self[only]
        return self._made.get(version)


def load_dictionaries(package: str) -> Dictionaries:
    return Dictionaries(package)


def _marked(codes: list[int]) -> bytes:
    table = bytearray(256)
    for code in codes:
        table[code] = 1
    return bytes(table)


def _parse(text: str, source: dict[str, Any]) -> Group:
    stack = [Group()]
    for token in _expand(text, source):
        if token == "(":
            group = stack[-1].groups[stack[-1].tags[-1]] = Group()
            stack.append(group)
        elif token == ")":
            stack.pop()
        else:
            stack[-1].add(int(token))
    return stack[0]


def _extend_groups(parent: Group, additions: dict[str, Any]) -> None:
    for counter, group in parent.groups.items():
        more = additions.get(str(counter), {})
        for tag in more.get("tags", "").split():
            group.add(int(tag))
        group.other_start = ANY_START if more.get("starts") == "any" else int(more.get("starts", 0))
        _extend_groups(group, additions)


def _expand(text: str, source: dict[str, Any]) -> list[str]:
    tokens: list[str] = []
    for token in re.findall(r"\w+|[()]", text):
        tokens += _expand(source["components"][token], source) if token[0].isalpha() else [token]
    return tokens
