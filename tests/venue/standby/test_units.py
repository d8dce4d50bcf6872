"""One configuration, split into matching units."""

from pathlib import Path

import pytest

from openbell.config.file import ConfigError
from openbell.config.load import load_config
from openbell.config.split import require_one_unit
from tests.support.venue import toml

TABLES = {
    "feed": {"gap_listen": "127.0.0.1:30010"},
    "session": [{"comp_id": "CLIENT1", "appointments": ["XYZ", "ZZ1"]}],
    "equity": [{"symbol": symbol} for symbol in ("3M", "AAPL", "MSFT", "N", "SPY", "XYZ")],
    "option_class": [{"root": "XYZ", "strikes": [100]}, {"root": "ZZ1", "underlying": "AAPL"}],
    "away": [{"name": "EAST", "route": {"connect": "127.0.0.1:1", "target_comp_id": "EAST"}}],
}
UNITS = [{"name": "A-M", "from": "A"}, {"name": "N-Z", "from": "n"}, {"name": "SPY", "symbols": ["SPY"]}]


def load(folder, units, name=""):
    (folder / "venue.toml").write_text(toml(TABLES | {"unit": units}))
    return load_config(folder / "venue.toml", name)


def test_a_stock_and_the_classes_on_it_stay_together(tmp_path):
    configs = [load(tmp_path, UNITS, unit["name"]) for unit in UNITS]
    assert [
        ([e.symbol for e in c.equity], [o.root for o in c.option_class], c.session[0].appointments) for c in configs
    ] == [
        (["3M", "AAPL", "MSFT"], ["ZZ1"], ("ZZ1",)),
        (["N", "XYZ"], ["XYZ"], ("XYZ",)),
        (["SPY"], [], ()),
    ]


def test_each_unit_has_its_own_ports_journal_and_feed_units(tmp_path):
    config = load(tmp_path, UNITS, "N-Z")
    listens = (config.fix.listen, config.http.listen, config.feed.gap_listen)
    assert listens == ("127.0.0.1:9888", "127.0.0.1:8090", "127.0.0.1:30020")
    assert (config.data_dir, config.journal.stream, config.feed.unit) == (tmp_path / "data/N-Z", "OPENBELL-N-Z", 4)
    assert config.away[0].route.sender_comp_id == "OPENBELL-N-Z"
    with pytest.raises(ConfigError, match="give --unit A-M or N-Z or SPY"):
        require_one_unit(load(tmp_path, UNITS))


@pytest.mark.parametrize(
    ("units", "name", "cause"),
    [
        (UNITS, "B", "no unit is named 'B'; the units are A-M, N-Z, SPY"),
        ([], "B", "there is no .*unit.* table"),
        ([{"name": "ONE"}], "", r"unit\[0\].from: give the first symbol"),
        (UNITS[2:], "", "3M is in no unit"),
        ([*UNITS, {"name": "a-m", "from": "B"}], "", "unit.name: A-M falls to 2 units"),
        ([*UNITS, {"name": "MORE", "symbols": ["spy"]}], "", "unit.symbols: SPY falls to 2 units"),
        ([*UNITS, {"name": "MORE", "symbols": ["ZZ1"]}], "", "ZZ1 is a class on AAPL"),
        ([*UNITS, {"name": "MORE", "from": "T", "feed_unit": 9}], "", "PITCH unit 9 falls to 2 units"),
    ],
)
def test_a_bad_split_is_refused(tmp_path, units, name, cause):
    with pytest.raises(ConfigError, match=cause):
        load(tmp_path, units, name)


def test_another_units_symbol_is_refused_with_its_name(make_venue):
    units = [UNITS[0] | {"feed_unit": 7}, UNITS[1] | {"fix_listen": "127.0.0.1:9900"}]
    venue = make_venue(unit=units).start("--unit", "A-M")
    client, terms = venue.client(version="FIX.4.4"), "54=1|38=1|40=2|44=1.00"
    client.order(f"11=HERE|55=AAPL|{terms}")
    assert venue.feed.recv(2000)[3] == 7
    legs = "555=2|600=XYZ290119C00100000|623=1|624=1|600=XYZ290119C00105000|623=1|624=2"
    for msg_type, fields, name in [
        ("D", f"11=STOCK|55=SPY|{terms}", "SPY"),
        ("D", f"11=SERIES|55=XYZ290119C00100000|47=C|{terms}", "XYZ"),
        ("AB", f"11=SPREAD|47=C|{terms}|{legs}", "XYZ"),
    ]:
        client.send(msg_type, fields)
        assert f"{name} trades on unit N-Z (FIX port 9900)" in client.expect("150=8|103=1")[58]
    client.send("D", f"11=NOWHERE|55=NONE|{terms}")
    assert "is not listed" in client.expect("150=8")[58]


def test_the_standby_deployments_configuration_loads():
    config = load_config(Path(__file__).parents[3] / "deploy/standby/venue.toml")
    assert (len(config.journal.urls()), config.journal.replicas) == (3, 3)
