"""Listings from the configuration and from a spreadsheet's export."""

from pathlib import Path

import pytest

from openbell.config.file import ConfigError
from openbell.config.instruments import Instrument, read_instruments
from openbell.config.load import load_config
from tests.engine.options.messages import order
from tests.gateway.rig import CALL, OPTIONS, PUT, Gateway

HEADER = "symbol,expiry,put_call,strike,quarterly\n"


def read(folder, content):
    path = folder / "instruments.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_instruments(path)


def test_the_example_venue():
    config = load_config(Path(__file__).parents[2] / "config/options/venue.toml")
    xyz, index, adjusted = config.option_class
    assert (len(xyz.series), xyz.quarterly, xyz.rules().widths) == (5, ("XYZ270331C00105000",), [5_000, 10_000])
    assert (len(index.series), index.underlying, index.rules().pro_rata) == (3, "IDX", False)
    assert (adjusted.underlying, adjusted.adjusted) == ("XYZ", ("XYZ1270115C00033330",))
    assert [equity.symbol for equity in config.equity] == ["XYZ"]


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "XYZ,2027-01-15,C,1102.5,yes",
        (HEADER + "xyz,1/15/2027,call,1102.50,TRUE\r\n\r\n").encode("utf-16"),
        "\ufeffListings\n\nRoot;Expiration Date;Type;Strike Price;Quarterly\nXYZ;15.01.2027;Call;1.102,50;x\n;;;;",
        HEADER + 'XYZ,15-Jan-27,C,"$1,102.50",1',
        "OSI Symbol\tquarterly\tnotes\nXYZ   270115C01102500\ty\tanything",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == [Instrument("XYZ270115C01102500", "", frozenset(["quarterly"]))]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("XYZ,02/05/2027,C,100", "line 2: expiry: '02/05/2027' could be day first or month first"),
        ("XYZ,2027-02-30,C,100", "expiry: '2027-02-30' is not a date"),
        ('XYZ,2027-01-15,C,"5,000"', "could have a decimal or a thousands mark"),
        ("XYZ,2027-01-15,C,1.03E+02", "may have been rounded"),
        ("XYZ,2027-01-15,1,100", "put_call: '1' is not C, P, call or put"),
        ("XYZ,2027-01-15,C", "strike: is empty"),
        ("XYZ,,,,yes", "XYZ has an option's quarterly, but no expiry"),
        ("XYZ.", "'XYZ.' is passed over, as it is not a ticker"),
        ("XYZ270115C00100000,2027-01-15,P,100", "are not those of XYZ270115C00100000"),
        ("XYZ,2027-01-15,C,100,y\nXYZ270115C00100000", "line 3: XYZ270115C00100000 is on an earlier line too"),
        ("", "nothing under the header"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_cause(tmp_path, row, cause):
    with pytest.raises(ConfigError, match=cause):
        read(tmp_path, HEADER + row)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('series = ["ABC270115C00100000"]', "series: ABC270115C00100000 is not in class XYZ"),
        ('series = ["XYZ271315C00100000"]', "271315, which is not a date"),
        ("tick = 0.005", "tick: give one or two ticks in whole cents"),
        ("max_composite_width = [{ from = 1, width = 1 }]", "max_composite_width: the tiers must start"),
        ("max_composite_width = 0", "max_composite_width: must be above zero"),
        ('global_open = "20:15"', "need both global_open and global_close"),
    ],
)
def test_a_class_that_makes_no_sense_is_refused_with_the_key(tmp_path, line, cause):
    (tmp_path / "venue.toml").write_text(f'[[option_class]]\nroot = "XYZ"\n{line}\n')
    with pytest.raises(ConfigError, match=cause):
        load_config(tmp_path / "venue.toml")


def test_a_changed_configuration_goes_through_the_journal(tmp_path):
    gateway = Gateway(tmp_path, **OPTIONS)
    gateway.client().ask("D", order("A", PUT), "150=0")
    gateway.restart(option_class=[{"root": "XYZ", "quarterly": [CALL], "tick": "0.05"}])
    gateway.restart()
    client = gateway.connect()
    client.log_on("141=Y")
    assert "is no longer listed" in client.expect("11=A|150=4")[58]
    gateway.journal.close()
    markets = gateway.recovery.state.engine.markets
    assert (PUT in markets, markets[CALL].exclusion(), markets[CALL].ticks.fine) == (False, "quarterly series", 500)
