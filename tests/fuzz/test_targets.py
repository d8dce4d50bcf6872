"""The fuzz targets still reach the code that they are for. This needs no atheris."""

import pytest

from tests.fuzz.targets import TARGETS
from tests.support.client import frame


@pytest.mark.parametrize("name", TARGETS)
def test_every_seed_is_taken_as_sound(tmp_path, name):
    target = TARGETS[name](tmp_path)
    assert [seed for seed in target.seeds if not target.run(seed)] == []
    for data in (b"", b"\0", b"\1"):
        target.run(data)


def test_garbage_that_looks_like_a_start_swallows_nothing_wherever_the_read_is_cut(tmp_path):
    target, stream = TARGETS["framer"](tmp_path), b"junk8=FI.4\x019=11\x01" + frame("FIX.4.4", b"35=0\x01")
    assert {target.run(bytes([cut]) + stream) for cut in range(len(stream))} == {2}


@pytest.mark.parametrize("name", ["journal", "snapshot"])
@pytest.mark.parametrize("body", [b"", b"\x90", b"\x80", b"\x95\xc0\x00\x00\x90\x90"])
def test_a_body_of_the_wrong_shape_under_a_sound_checksum_is_a_stated_error(tmp_path, name, body):
    assert not TARGETS[name](tmp_path).run(b"\0" + body)
