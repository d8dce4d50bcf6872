"""Each target has `seeds`, and a `run` that raises if any bytes get other than an answer or a stated error."""

from tests.fuzz import feeds, fix, storage

TARGETS = {
    "framer": fix.Framing,
    "fix": fix.Requests,
    "feeds": feeds.Packets,
    "servers": feeds.Servers,
    "journal": storage.Journal,
    "snapshot": storage.Snapshot,
}
