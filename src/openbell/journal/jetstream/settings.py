"""The settings that the promises rest on. An operator may have made a stream or a bucket, or edited it."""

from nats.js.api import DiscardPolicy, PersistMode, RetentionPolicy, StorageType, StreamConfig, StreamInfo

from openbell.journal.jetstream.link import Link
from openbell.journal.segments import JournalError

_OVERHEAD_BYTES = 256  # our header and NATS's, beside a part

Faults = list[tuple[object, str]]


def check_journal(info: StreamInfo, link: Link, subject: str) -> None:
    config = info.config
    faults: Faults = [
        (config.subjects != [subject], f"its one subject must be {subject}"),
        (config.max_msgs_per_subject > 0 and not config.discard_new_per_subject, "it discards old messages"),
        (not config.allow_direct, "it must allow direct gets"),
        (config.allow_rollup_hdrs, "it allows roll-ups, so one message could erase the rest"),
        (config.allow_msg_ttl or config.allow_msg_schedules, "it allows messages that expire or are scheduled"),
        (config.allow_msg_counter, "it is a counter"),
        (config.deny_purge and link.config.trim, "it denies the purges that journal.trim needs"),
        (info.state.num_deleted, "messages have been deleted from the middle of it"),
    ]
    _refuse(f"{config.name} cannot hold a journal", _common(config, link, link.part_bytes()) + faults)


def check_lease(config: StreamConfig, link: Link) -> None:
    _refuse(f"the bucket {link.config.stream}_lease cannot hold the lease", _common(config, link, 0))


def check_snapshots(config: StreamConfig, link: Link) -> None:
    what = f"the bucket {link.config.stream}_snapshots cannot hold snapshots"
    _refuse(what, _common(config, link, link.part_bytes() // 4))


def _common(config: StreamConfig, link: Link, body_bytes: int) -> Faults:
    is_limited = max(config.max_msgs or 0, config.max_bytes or 0) > 0
    needed = body_bytes + _OVERHEAD_BYTES
    return [
        (config.storage == StorageType.MEMORY, "its storage is memory, which a restart of NATS would empty"),
        (config.persist_mode == PersistMode.ASYNC, "its persist mode is async, which acknowledges before writing"),
        (config.retention != RetentionPolicy.LIMITS, "its retention must be by limits"),
        (config.max_age or (is_limited and config.discard != DiscardPolicy.NEW), "it discards old messages"),
        ((config.num_replicas or 1) < link.config.replicas, "it has fewer replicas than journal.replicas"),
        (config.mirror or config.sources, "it copies from another stream"),
        (config.subject_transform, "it transforms subjects"),
        (config.sealed, "it is sealed"),
        (config.no_ack, "it does not acknowledge messages"),
        (0 < (config.max_msg_size or 0) < needed, f"it must take messages of {needed} bytes"),
    ]


def _refuse(what: str, faults: Faults) -> None:
    for is_wrong, why in faults:
        if is_wrong:
            raise JournalError(f"journal.stream: {what}: {why}")
