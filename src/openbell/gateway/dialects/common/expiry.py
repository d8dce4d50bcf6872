"""When a good-till-date order expires."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.fields import UnacceptableError

_NEW_YORK = ZoneInfo("America/New_York")
_LAST_DAY = date(2261, 12, 31)  # nanoseconds fit 64 bits until then


def read_expire_date(message: Message) -> int:
    """The last second of that day in New York."""
    try:
        day = min(date.fromisoformat(message.text(432)), _LAST_DAY)
    except ValueError:
        raise UnacceptableError(Reason.BAD_INSTRUCTIONS, "is not a day of the calendar", "expire_date") from None
    return max(int(datetime.combine(day, time(23, 59, 59), _NEW_YORK).timestamp()), 0) * SECOND_NS


def is_on_expire_date(message: Message, expire_ns: int) -> bool:
    """Whether the two tags agree, by New York's calendar or by UTC's."""
    days = [f"{datetime.fromtimestamp(expire_ns // SECOND_NS, zone):%Y%m%d}" for zone in (_NEW_YORK, UTC)]
    return not message.has(126) or message.text(432) in days


def end_of_post_market(now_ns: int) -> int:
    """The next 20:00 in New York."""
    now = datetime.fromtimestamp(now_ns // SECOND_NS, _NEW_YORK)
    day = now.date() + timedelta(days=now.hour >= 20)
    return int(datetime.combine(day, time(20), _NEW_YORK).timestamp()) * SECOND_NS
