"""Credentials and TLS towards NATS, and the journal's configuration."""

import base64
import json
import os
import shutil
import socket
import socketserver
import struct
import subprocess
import sys
import threading
from contextlib import closing

import nkeys
import pytest

from openbell.config.file import ConfigError
from openbell.config.journal import JournalConfig
from openbell.config.load import load_config
from openbell.journal.jetstream.link import Link
from openbell.journal.jetstream.stream import Stream
from openbell.journal.segments import JournalError
from tests.venue.standby.cluster import Cluster, last_sequence_of


def last_sequence(cluster, replicas=1, **keys):
    with closing(Link(JournalConfig(url=cluster.nodes[0].url, replicas=replicas, **keys))) as link:
        link.wait(link.connect())
        return last_sequence_of(Stream(link))


@pytest.mark.parametrize(
    ("authorization", "keys"),
    [
        ("user: venue, password: s3cret", {"user": "venue", "password_env": "SECRET"}),
        ("token: s3cret", {"token_env": "SECRET"}),
    ],
)
def test_credentials_come_from_the_environment(tmp_path, monkeypatch, authorization, keys):
    with Cluster(tmp_path, 1, settings=f"authorization {{ {authorization} }}") as cluster:
        with pytest.raises(ConfigError, match="SECRET is not set"):
            last_sequence(cluster, **keys)
        monkeypatch.setenv("SECRET", "mistyped")
        with pytest.raises(JournalError, match="NATS refused the credentials") as refusal:
            last_sequence(cluster, **keys)
        assert "mistyped" not in str(refusal.value)
        monkeypatch.setenv("SECRET", "s3cret")
        with pytest.raises(JournalError, match="not in a cluster, so it must be 1"):
            last_sequence(cluster, 3, **keys)
        assert last_sequence(cluster, **keys) == 0


class Resetter(socketserver.StreamRequestHandler):
    """A server whose refusal is always overtaken by its reset, as a real one's may be on a busy machine."""

    def handle(self):
        if self.server.greets:
            self.wfile.write(b'INFO {"version": "2.15.1", "auth_required": true}\r\n')
            self.rfile.readline()
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        os.close(self.connection.detach())


@pytest.mark.parametrize(
    ("greets", "error", "text"),
    [(True, JournalError, "NATS refused the credentials"), (False, ConnectionError, "cannot connect")],
)
def test_a_reset_is_a_refusal_only_once_credentials_were_asked_for(monkeypatch, greets, error, text):
    monkeypatch.setenv("SECRET", "mistyped")
    with socketserver.TCPServer(("127.0.0.1", 0), Resetter) as server:
        server.greets = greets
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        config = JournalConfig(url=f"nats://127.0.0.1:{server.server_address[1]}", token_env="SECRET")
        with closing(Link(config)) as link, pytest.raises(error, match=text):
            link.wait(link.connect())
        server.shutdown()


def key_pair(prefix):
    return nkeys.from_seed(nkeys.encode_seed(os.urandom(32), prefix))


def jwt(issuer, subject, kind, **claims):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    body = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode(), "name": kind, "iat": 1}
    parts = {"typ": "JWT", "alg": "ed25519-nkey"}, body | {"nats": {"type": kind, "version": 2, **claims}}
    signed = b".".join(encoded(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encoded(issuer.sign(signed))).decode()


def test_a_credentials_file_is_taken_however_its_lines_end(tmp_path):
    operator, user = key_pair(nkeys.PREFIX_BYTE_OPERATOR), key_pair(nkeys.PREFIX_BYTE_USER)
    system, account = key_pair(nkeys.PREFIX_BYTE_ACCOUNT), key_pair(nkeys.PREFIX_BYTE_ACCOUNT)
    unlimited = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = unlimited | dict.fromkeys(["conn", "disk_storage", "streams", "consumer"], -1)
    accounts = {system.public_key.decode(): jwt(operator, system, "account")}
    accounts[account.public_key.decode()] = jwt(operator, account, "account", limits=limits)
    settings = (
        f'operator: "{jwt(operator, operator, "operator")}"\nsystem_account: "{system.public_key.decode()}"\n'
        f"resolver: MEMORY\nresolver_preload: {json.dumps(accounts)}"
    )
    blocks = {"NATS USER JWT": jwt(account, user, "user", **unlimited), "USER NKEY SEED": user.seed.decode()}
    text = "".join(f"-----BEGIN {name}-----\n{body}\n------END {name}------\n\n" for name, body in blocks.items())
    path = tmp_path / "venue.creds"
    with Cluster(tmp_path, 1, settings=settings) as cluster:
        for data in (text.encode(), text.replace("\n", "\r\n").encode("utf-16")):
            path.write_bytes(data)
            assert last_sequence(cluster, credentials_file=str(path)) == 0
        path.write_text(text.replace(user.seed.decode(), "cut short"))
        with pytest.raises(ConfigError, match="is not a NATS user's"):
            last_sequence(cluster, credentials_file=str(path))


def certificate(folder, name):
    cert, key = str(folder / f"{name}.pem"), str(folder / f"{name}.key")
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command.split(), *names, "-out", cert, "-keyout", key], check=True, capture_output=True)
    return cert, key


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_both_sides_check_the_others_certificate(tmp_path):
    (server, server_key), (client, client_key) = certificate(tmp_path, "server"), certificate(tmp_path, "client")
    settings = (
        f'tls {{ cert_file: "{server}", key_file: "{server_key}", ca_file: "{client}", verify: true, timeout: 20 }}'
    )
    with Cluster(tmp_path, 1, settings=settings) as cluster:
        assert last_sequence(cluster, tls_ca=server, tls_cert=client, tls_key=client_key) == 0
        with pytest.raises(JournalError, match="TLS with NATS failed"):
            last_sequence(cluster, tls_ca=client, tls_cert=client, tls_key=client_key)
        with pytest.raises((JournalError, ConnectionError)):
            last_sequence(cluster, tls_ca=server)
    with Cluster(tmp_path / "plain", 1) as cluster, pytest.raises(JournalError, match="TLS with NATS failed"):
        last_sequence(cluster, tls_ca=server)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("url = 'nats://venue:s3cret@127.0.0.1:4222'", "journal.url: each must be nats://HOST:PORT"),
        ("url = ['nats://127.0.0.1:99999']", "journal.url: each must be nats://HOST:PORT"),
        ("stream = 'a.b'", "journal.stream: 'a.b' is not"),
        ("patience_ms = 1000", "journal.patience_ms: 1000 is not between 1500 and"),
        ("user = 'venue'", "journal.user: goes with password_env"),
    ],
)
def test_a_bad_key_is_named(tmp_path, line, cause):
    (tmp_path / "venue.toml").write_text(f"[journal]\n{line}\n")
    with pytest.raises(ConfigError, match=cause) as refusal:
        load_config(tmp_path / "venue.toml")
    assert "s3cret" not in str(refusal.value)


def test_only_a_stream_needs_the_extra(tmp_path):
    (tmp_path / "venue.toml").write_text("[journal]\nurl = 'nats://127.0.0.1:1'\n")
    script = "import sys; sys.modules['nats'] = None; from openbell.cli.main import main; main()"
    command = [sys.executable, "-c", script, "serve", "--config", tmp_path / "venue.toml"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, "needs the nats extra" in result.stderr) == (2, True), result.stderr
