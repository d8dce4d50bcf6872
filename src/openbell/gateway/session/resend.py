# mypyc: compile
"""Sending stored messages again. They are our own, so their headers have a known shape."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import Final, final

from openbell.gateway.codec.dictionary import Dictionary
from openbell.gateway.codec.standard import VERSION_OF_APPL_VER_ID
from openbell.gateway.codec.wire import frame
from openbell.gateway.session.outbox import Outbox
from openbell.gateway.session.routing import split_route
from openbell.gateway.session.translate import fitted, translate
from openbell.journal.sessions import History

ReadSent = Callable[[int, str], bytes]  # one session's messages in the batch at a journal position

_MESSAGES_PER_PIECE: Final = 256  # about a millisecond's work, after which other sessions get a turn


@final
class StoredMessage:
    def __init__(self, message: bytes) -> None:
        begin_string, _, msg_type, seq, _, _, sending_time, rest = message[:-7].split(b"\x01", 7)
        self.version = begin_string[2:]
        if rest.startswith(b"1128="):
            self.version, rest = VERSION_OF_APPL_VER_ID[rest[5:6]], rest[7:]
        self.msg_type = msg_type[3:]
        self.seq = int(seq[3:])
        self.sending_time = sending_time[3:]
        self.route, self._body = split_route(rest)

    def body_in(self, dictionary: Dictionary) -> bytes:
        """A client may come back speaking another version."""
        if dictionary.version == self.version:
            return self._body
        body = self._body
        if dictionary.is_42 or self.version == b"FIX.4.2":
            body = translate(self.msg_type, body, dictionary.version)
        return fitted(self.msg_type, body, dictionary)


def split_frames(data: bytes) -> Iterator[bytes]:
    at = 0
    while at < len(data):
        length_at = data.index(b"\x01", at) + 3
        body_at = data.index(b"\x01", length_at) + 1
        end = body_at + int(data[length_at : body_at - 1]) + 7
        yield data[at:end]
        at = end


def stored_messages(
    history: History, key: str, read: ReadSent, first_seq: int, last_seq: int
) -> Iterator[StoredMessage]:
    index = max(bisect_right(history.first_seqs, first_seq) - 1, 0)
    while index < len(history.positions) and history.first_seqs[index] <= last_seq:
        seq = history.first_seqs[index]
        for message in split_frames(read(history.positions[index], key)):
            if seq > last_seq:
                return
            if seq >= first_seq:
                yield StoredMessage(message)
            seq += 1
        index += 1


def resent(outbox: Outbox, history: History, read: ReadSent, first_seq: int, last_seq: int) -> Iterator[bytes]:
    """The answer to a ResendRequest, in pieces. Runs of session messages become gap fills."""
    piece: list[bytes] = []
    due_seq = first_seq
    for stored in stored_messages(history, outbox.state.key, read, first_seq, last_seq):
        if stored.msg_type not in outbox.never_resent:
            if due_seq < stored.seq:
                piece.append(_gap_fill(outbox, due_seq, stored.seq))
            rest = outbox.end_of_header(stored.msg_type, stored.route, True) + stored.body_in(outbox.dictionary)
            piece.append(_again(outbox, stored.msg_type, stored.seq, stored.sending_time, rest))
            due_seq = stored.seq + 1
        if stored.seq % _MESSAGES_PER_PIECE == 0:
            yield b"".join(piece)
            piece = []
    if due_seq <= last_seq:
        piece.append(_gap_fill(outbox, due_seq, last_seq + 1))
    yield b"".join(piece)


def _gap_fill(outbox: Outbox, seq: int, next_seq: int) -> bytes:
    return _again(outbox, b"4", seq, outbox.sending_time(), outbox.route + b"123=Y\x0136=%d\x01" % next_seq)


def _again(outbox: Outbox, msg_type: bytes, seq: int, original_time: bytes, rest: bytes) -> bytes:
    # If our clock has stepped back, the peer would refuse a message first sent in its future.
    times = b"52=%s\x0143=Y\x01122=%s\x01" % (max(outbox.sending_time(), original_time), original_time)
    header = b"35=%s\x0134=%d\x01" % (msg_type, seq) + outbox.comp_ids + times
    return outbox.for_the_wire(frame(outbox.dictionary.begin_string, header + rest))
