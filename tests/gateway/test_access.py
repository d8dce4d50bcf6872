"""TLS, secrets, addresses, slowed retries, and what one session can learn of another."""

import http.client
import json
import shutil
import ssl
import subprocess
import time
from contextlib import suppress

import pytest

from openbell.config.sessions import SessionConfig
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.acceptor.access import is_allowed, same_secret
from openbell.gateway.acceptor.backoff import FORGET_AFTER_NS, LONGEST_WAIT_NS, LogonBackoff
from tests.cli.test_venue_commands import run
from tests.gateway.rig import buy
from tests.support.venue import TOKEN, VenueProcess, wait_until

SECRET, GUESS, LOGON = "hunter2-right", "hunter2-wrong", "98=0|108=30|141=Y"
needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """An authority, what it has signed, and a certificate with a client's name that it has not."""
    folder = tmp_path_factory.mktemp("keys")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for file, name, more in [
        ("ca", "ca", "-addext keyUsage=keyCertSign"),
        ("venue", "venue", f"{signed} -addext subjectAltName=IP:127.0.0.1"),
        ("desk", "desk", signed),
        ("other", "other", signed),
        ("forged", "desk", ""),
    ]:
        command = "openssl req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        command += f" -subj /CN={name} -keyout {file}.key -out {file}.pem {more}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def secure(keys):
    tls = {"tls_cert": "venue.pem", "tls_key": "venue.key", "tls_client_ca": "ca.pem"}
    sessions = [{"comp_id": "DESK", "certificate_name": "desk"}, {"comp_id": "ANY"}]
    venue = VenueProcess(keys, fix=tls | {"logon_timeout_s": 1}, http=tls, session=sessions)
    yield venue.start()
    venue.close()


def context(venue, name):
    made = ssl.create_default_context(cafile=venue.folder / "ca.pem")
    if name:
        made.load_cert_chain(venue.folder / f"{name}.pem", venue.folder / f"{name}.key")
    return made


def over_tls(venue, sender, name):
    client = venue.connect(sender)
    client.sock = context(venue, name).wrap_socket(client.sock, server_hostname="127.0.0.1")
    return client


@needs_openssl
def test_fix_over_tls(secure):
    impostor, client = over_tls(secure, "DESK", "other"), over_tls(secure, "DESK", "desk")
    impostor.send("A", LOGON)
    assert "certificate" in impostor.expect("35=5")[58] and impostor.receive() is None
    client.log_on("141=Y")
    client.sock.sendall(b"".join(client.encode("1", f"112={'x' * 50_000}") for _ in range(4)))
    assert len(client.drain()) == 4
    client.order(buy("A"))
    client.send("2", "7=6|16=0")
    client.expect("35=4")
    client.expect("11=A|43=Y")
    client.log_out()


@needs_openssl
@pytest.mark.parametrize("name", ["", "forged"])
def test_without_a_signed_certificate_neither_port_answers(secure, name):
    answer = None
    with suppress(ssl.SSLError, ConnectionError):
        client = over_tls(secure, "ANY", name)
        client.send("A", LOGON)
        answer = client.receive()
    assert answer is None
    with pytest.raises((ssl.SSLError, ConnectionError)):
        https(secure, name, TOKEN)


def https(venue, name, token):
    connection = http.client.HTTPSConnection("127.0.0.1", venue.http_port, timeout=20, context=context(venue, name))
    try:
        connection.request("GET", "/api/sessions", headers={"Authorization": f"Bearer {token}"})
        return connection.getresponse().status
    finally:
        connection.close()


@needs_openssl
def test_a_tls_port_still_wants_the_token_and_closes_plain_and_silent_connections(secure):
    assert (https(secure, "desk", TOKEN), https(secure, "desk", "wrong")) == (200, 401)
    plain, silent = secure.connect("ANY"), secure.connect("ANY")
    plain.send("A", LOGON)
    assert plain.receive() is None and silent.receive() is None


@needs_openssl
def test_tls_needs_no_client_certificate_unless_asked_and_cuts_off_a_slow_reader(keys, make_venue):
    tls = {"tls_cert": str(keys / "venue.pem"), "tls_key": str(keys / "venue.key")}
    venue = make_venue(fix=tls | {"max_unsent_bytes": 256 << 10}, http=tls).start()
    shutil.copy(keys / "ca.pem", venue.folder)
    client = over_tls(venue, "CLIENT1", "")
    client.log_on()
    assert https(venue, "", TOKEN) == 200
    with suppress(ssl.SSLError, ConnectionError):
        for _ in range(30):  # more than the kernel's buffers hold
            client.send("1", "112=" + "x" * 200_000)
    assert wait_until(lambda: venue.logs("message refused"), "the cut")[0]["reason"] == "slow_reader"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fix.listen = '0.0.0.0:1'", "anyone could log on as CLIENT1"),
        ("fix.listen = '[::]:1'\nsession = [{comp_id = 'A', password_env = 'P'}, {comp_id = 'B'}]", "log on as B"),
        ("feed.gap_listen = '0.0.0.0:1'", "feed.gap_listen"),
        ("feed.options_spin_listen = '0.0.0.0:1'", "feed.options_spin_listen"),
        ("fix.listen = '0.0.0.0:1'\nsession = [{comp_id = 'A', password_env = 'P'}]", ""),
        ("fix.listen = '0.0.0.0:1'\nvenue.allow_unauthenticated = true", ""),
        ("http.listen = '0.0.0.0:1'\nfix.listen = '[::1]:1'", ""),
    ],
)
def test_listening_beyond_loopback_needs_credentials_or_the_setting(tmp_path, text, cause):
    (tmp_path / "venue.toml").write_text(text)
    result = run("check", "--config", tmp_path / "venue.toml")
    assert result.exit_code == (2 if cause else 0), result.stderr
    assert not cause or (cause in result.stderr and "allow_unauthenticated = true" in result.stderr)


@pytest.mark.parametrize("file", ["missing.pem", "venue.toml"])
def test_check_names_a_certificate_that_cannot_be_loaded(tmp_path, file):
    (tmp_path / "venue.toml").write_text(f"http.tls_cert = '{file}'")
    result = run("check", "--config", tmp_path / "venue.toml")
    assert result.exit_code == 2 and f"http.tls_cert: cannot load {tmp_path / file}" in result.stderr


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    sessions = [{"comp_id": name, "password_env": "SECRET"} for name in ("TOLD", "GUESSED")]
    sessions += [{"comp_id": "FAR", "allow_from": ["127.0.0.2"]}, {"comp_id": "NEAR", "allow_from": ["127.0.0.0/30"]}]
    venue = VenueProcess(tmp_path_factory.mktemp("venue"), {"SECRET": SECRET}, session=sessions)
    yield venue.start()
    venue.close()


def refusal(venue, sender, fields):
    client = venue.connect(sender, "FIX.4.4")
    client.send("A", fields)
    return client.expect("35=5|34=1")[58]


def test_no_secret_is_logged_journaled_answered_or_shown(guarded):
    mistakes = [f"{LOGON}|554:{SECRET}", f"98=0|141=Y|108=30554={SECRET}", f"{LOGON}|95=3|96={SECRET}"]
    said = [refusal(guarded, "TOLD", fields) for fields in [f"{LOGON}|554={GUESS}", *mistakes]]
    client = guarded.connect("TOLD", "FIX.4.4")
    client.log_on(f"554={SECRET}")
    for fields in [*mistakes, f"{LOGON}|95={len(SECRET)}|96={SECRET}|554={SECRET}"]:
        client.send("A", fields)
        said.append(client.receive().raw.decode())
    client.sock.sendall(f"554={SECRET}\x01".encode())
    guarded.http("GET", "/api/sessions", token=GUESS)
    wait_until(lambda: [line for line in guarded.logs("message refused") if line["reason"] == "garbled"], "the log")
    said += [json.dumps(guarded.get(path)) for path in ("/metrics", "/api/sessions", "/api/sessions/TOLD/messages")]
    assert '"name": "Password", "value": "***"' in said[-1]
    said += [path.read_bytes().decode("latin1") for path in [guarded.folder / "log", *guarded.data_dir.iterdir()]]
    assert [text for text in said if "hunter2" in text or TOKEN in text] == []


def test_failed_logons_change_nothing_and_slow_the_next(guarded):
    def numbers():
        [view] = [one for one in guarded.get("/api/sessions")["sessions"] if one["comp_id"] == "GUESSED"]
        return view | {"last_refused": None}, guarded.metric("openbell_journal_bytes_total")

    client = guarded.connect("GUESSED")
    client.log_on(f"554={SECRET}")
    client.order(buy("A"))
    before = numbers()
    for _ in range(3):
        assert "Password" in refusal(guarded, "GUESSED", f"{LOGON}|554={GUESS}")
    began_s = time.monotonic()
    assert "Password" in refusal(guarded, "GUESSED", LOGON)
    assert time.monotonic() - began_s >= 0.24 and numbers() == before
    client.log_out()
    client = guarded.connect("GUESSED", seq=client.seq)
    client.sock.sendall(client.encode("A", f"98=0|108=30|554={SECRET}") + client.encode("H", "11=A"))
    client.expect("35=A|34=4")
    client.expect("11=A|39=0")
    client.order(buy("B"))


def test_parallel_guesses_queue_and_are_forgotten_in_time():
    brake, key, now_ns = LogonBackoff(), ("host", "A"), 100 * SECOND_NS
    for _ in range(20):
        brake.failed(key, now_ns)
    assert brake.wait_ns(("elsewhere", "A"), now_ns, 10 * SECOND_NS) == 0
    waits = [brake.wait_ns(key, now_ns, 10 * SECOND_NS) // LONGEST_WAIT_NS for _ in range(4)]
    assert waits == [1, 2, 3, 3]
    assert brake.wait_ns(key, now_ns + 9 * SECOND_NS, SECOND_NS) == SECOND_NS  # a short timeout locks nobody out
    assert brake.wait_ns(key, now_ns + 2 * FORGET_AFTER_NS, SECOND_NS) == 0


def test_a_secret_must_match_whole():
    assert [same_secret(b"ab", given) for given in (b"ab", b"a", b"abc", b"")] == [True, False, False, False]


def test_allowed_addresses(guarded):
    assert "may not log on from 127.0.0.1" in refusal(guarded, "FAR", LOGON)
    guarded.client("NEAR")
    config = SessionConfig(comp_id="A", allow_from=("127.0.0.0/30", "::1"))
    hosts = ["::ffff:127.0.0.3", "::1", "127.0.0.4", "::2", "?"]
    assert [is_allowed(config, host) for host in hosts] == [True, True, False, False, False]


def test_no_session_sees_or_touches_anothers_orders_even_in_one_firm(gateway):
    gateway.restart(session=[{"comp_id": name, "firm": "AAAA"} for name in ("CLIENT1", "CLIENT2")])
    owner, other = gateway.client(), gateway.client("CLIENT2", "FIX.4.4")
    order_id = owner.order(buy("A", 123))[37]
    for number, name in enumerate(["41=A", f"37={order_id}"]):
        other.ask("F", f"11=F{number}|{name}", "35=9|37=NONE|102=1|39=8")
        other.ask("G", f"11=G{number}|{name}|38=1|9619=Y", "35=9|37=NONE|102=1|39=8")
        other.ask("H", name.replace("41", "11"), "37=NONE|39=8|38=")
    other.ask("q", "11=Q|530=7", "533=0")
    other.order(buy("A", 1))
    other.sender = "CLIENT1"
    other.ask("F", "11=X|41=A", "35=3|373=9", "35=5")
    owner.ask("H", "11=A", "39=0|151=123")
