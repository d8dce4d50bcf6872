import re

import msgspec
import pytest

from openbell.marketdata.config import AwayVenue, DirectConfig, FeedConfig, SipConfig, check_venues
from openbell.marketdata.net import parse_address


def test_addresses():
    assert parse_address("127.0.0.1:0") == ("127.0.0.1", 0)
    assert parse_address(" localhost:80 ") == ("localhost", 80)
    assert parse_address("[::1]:9878") == ("::1", 9878)


@pytest.mark.parametrize(
    ("table", "values", "start"),
    [
        (FeedConfig, {"equities": "30001"}, "equities: '30001' is not HOST:PORT"),
        (FeedConfig, {"options": "239.1.1.300:1"}, "options: '239.1.1.300' is not an IP address"),
        (FeedConfig, {"options": "a..b:1"}, "options: 'a..b' is not an IP address or a host name"),
        (FeedConfig, {"complex": "127.0.0.1:0"}, "complex: port 0"),
        (FeedConfig, {"equities": "[::1]:1"}, "equities: ::1 is an IPv6 address"),
        (FeedConfig, {"gap_listen": "127.0.0.1:70000"}, "gap_listen: port 70000 is above"),
        (FeedConfig, {"gap_listen": "127.0.0.1:1", "equities": "127.0.0.1:65500"}, "gap_channel: port 65600"),
        (FeedConfig, {"gap_channel": "239.192.0.1:30001"}, "gap_channel: replays need an address of their own"),
        (FeedConfig, {"options_b": "30002"}, "options_b: '30002' is not HOST:PORT"),
        (FeedConfig, {"equities_b": "239.192.0.1:30001"}, "equities_b: the B line needs an address of its own"),
        (FeedConfig, {"equities_b": "239.192.0.1:30101", "gap_listen": "h:1"}, "equities_b: the B line needs"),
        (FeedConfig, {"interface": "eth0"}, "interface: 'eth0' is not an interface's IPv4 address"),
        (FeedConfig, {"ttl": 256}, "ttl: 256 is not between 0 and 255"),
        (FeedConfig, {"username": "TOOLONG"}, "username: "),
        (AwayVenue, {}, "name: "),
        (AwayVenue, {"name": "BZX", "sip_id": "BZ"}, "sip_id: 'BZ' is not a participant ID"),
        (DirectConfig, {}, "a: give the address"),
        (DirectConfig, {"a": "h:1", "b": "h:1"}, "b: it is the same address"),
        (DirectConfig, {"a": "h:1", "protocol": "itch", "spin_server": "h:2"}, "spin_server: only PITCH"),
        (SipConfig, {"cqs": [{"a": "nowhere"}]}, "a: 'nowhere' is not HOST:PORT"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(table, values, start):
    with pytest.raises(msgspec.ValidationError, match="^" + re.escape(start)):
        msgspec.convert(values, table)


def test_no_participant_id_stands_for_two_venues():
    with pytest.raises(ValueError, match=r"away\.sip_id: 'T'"):
        check_venues([AwayVenue(name="ONE", sip_id="Q")], SipConfig(own_id="T"))
