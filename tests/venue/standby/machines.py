"""Three machines, each a network namespace, that run deploy/standby: NATS on all of them, and a venue on two.

`lose_machines` runs this module as a program in a namespace of its own, which holds the switch and the client.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from openbell import Client
from openbell.config.journal import JournalConfig
from openbell.journal.jetstream.link import NATS_ERRORS, Link
from tests.support.venue import OPENBELL, wait_until
from tests.venue.standby.cluster import SERVER, Replica, roles

ROOT = Path(__file__).parents[3]
DEPLOY = ROOT / "deploy/standby"
ISOLATED = ["unshare", "--map-root-user", "--net"]
PASSWORD = "changeme"
CREDENTIALS = {"user": "openbell", "password_env": "NATS_PASSWORD"}
STREAMS = ("OPENBELL", "KV_OPENBELL_lease")
PATIENCE_S = 40
SEARCH_PATH = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
CUT = """table inet cut {
    chain in { type filter hook input priority 0; iifname "eth0" drop; }
    chain out { type filter hook postrouting priority 0; oifname "eth0" drop; }
}"""


def what_is_missing():
    for tool in ("unshare", "nsenter", "ip", "nft"):
        if not shutil.which(tool, path=SEARCH_PATH):
            return f"{tool} is not installed"
    script = "ip link add name a type veth peer name b && ip link add name c type bridge && nft add table inet t"
    if subprocess.run([*ISOLATED, "sh", "-c", script], capture_output=True, env={"PATH": SEARCH_PATH}).returncode:
        return "a network namespace with a bridge and a firewall cannot be made"
    return ""


def lose_machines(rounds):
    """Seconds from each loss to an acknowledged order.

    A round's words say how the leader's machine is lost, "frozen" or "cut", and "electing" if its NATS node is to be
    the leader of the stream and the lease.
    """
    command = [*ISOLATED, sys.executable, "-m", __name__, *rounds]
    env = os.environ | {"PATH": SEARCH_PATH, "NATS_PASSWORD": PASSWORD}
    with subprocess.Popen(command, cwd=ROOT, env=env, stdout=subprocess.PIPE, start_new_session=True) as child:
        try:
            printed, _ = child.communicate(timeout=2 * PATIENCE_S * len(rounds))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
    assert child.returncode == 0, "the machines failed; standard error has the cause"
    return json.loads(printed)


def nats_environment(password=PASSWORD):
    """As the compose file gives it to each node."""
    routes = re.search("NATS_ROUTES: '(.*)'", (DEPLOY / "compose.yaml").read_text())[1]
    return {"NATS_PASSWORD": password, "NATS_ROUTES": routes.replace("${NATS_PASSWORD}", password)}


def shell(script, prefix=()):
    subprocess.run([*prefix, "sh", "-ec", script], check=True)


def spawn(stack, command, **options):
    process = stack.enter_context(subprocess.Popen(command, **options))
    stack.callback(process.kill)
    return process


class Machine:
    def __init__(self, number, folder, stack):
        self.name, self.host = f"nats{number}", f"10.9.0.{number}"
        self.url = f"nats://{self.host}:4222"
        holder = spawn(stack, ["unshare", "--net", "sh", "-c", "echo; exec sleep 3600"], stdout=subprocess.PIPE)
        holder.stdout.readline()
        self.inside = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        shell(
            f"ip link add name {self.name} type veth peer name eth0 netns {holder.pid}\n"
            f"ip link set {self.name} master switch up"
        )
        shell(f"ip link set lo up; ip address add {self.host}/24 dev eth0; ip link set eth0 up", self.inside)
        config = folder / f"{self.name}.conf"
        config.write_text((DEPLOY / "nats.conf").read_text().replace("/data", f'"{folder / self.name}"'))
        env = {name: re.sub(r"@nats(\d)", r"@10.9.0.\1", text) for name, text in nats_environment().items()}
        command = [*self.inside, SERVER, "--config", config, "--name", self.name, "--log", folder / f"{self.name}.log"]
        self.nats = spawn(stack, command, env=os.environ | env)


class RemoteReplica(Replica):
    def __init__(self, machine, folder):
        super().__init__(folder, venue={"allow_unauthenticated": True})
        self.machine = machine
        self.configure(
            fix={"listen": f"{machine.host}:{self.fix_port}"}, http={"listen": f"{machine.host}:{self.http_port}"}
        )

    @property
    def url(self):
        return f"http://{self.machine.host}:{self.http_port}"

    def launch_through(self, node):
        """It learns of the other nodes from that one."""
        self.kill()
        self.configure(journal={"url": node.url, **CREDENTIALS})
        with (self.folder / "log").open("a") as log:
            command = [*self.machine.inside, *OPENBELL, "serve", "--config", self.config_path]
            self.process = subprocess.Popen(command, stderr=log, env=self.env)

    def log_on(self, seq):
        with suppress(ConnectionRefusedError):
            client = Client("CLIENT1", host=self.machine.host, port=self.fix_port, seq=seq, timeout_s=PATIENCE_S)
            client.send("A", "98=0|108=30")
            client.expect("35=A")
            return client
        return None


def move_leaders(link, node):
    def leads(name):
        with suppress(*NATS_ERRORS):
            cluster = link.wait(link.js.stream_info(name)).cluster
            if cluster.leader == node.name:
                return all(peer.current for peer in cluster.replicas)
            request = json.dumps({"placement": {"preferred": node.name}}).encode()
            link.wait(link.client.request(f"$JS.API.STREAM.LEADER.STEPDOWN.{name}", request, 2))
        time.sleep(0.3)
        return False

    wait_until(lambda: all(leads(name) for name in STREAMS), f"{node.name} to lead", PATIENCE_S)


class Drill:
    def __init__(self, folder, stack):
        shell(
            "ip link set lo up; ip link add name switch type bridge\n"
            "ip address add 10.9.0.254/24 dev switch; ip link set switch up"
        )
        *hosts, self.third = (Machine(number, folder, stack) for number in (1, 2, 3))
        self.pair = [stack.enter_context(closing(RemoteReplica(one, folder / f"at-{one.name}"))) for one in hosts]
        for replica in self.pair:
            replica.launch_through(replica.machine)
        roles(self.pair)
        self.link = stack.enter_context(closing(Link(JournalConfig(url=self.third.url, **CREDENTIALS))))
        self.link.wait(self.link.connect())
        self.acknowledged, self.seq = [], 1

    def order(self, client):
        name = f"O{len(self.acknowledged)}"
        client.order(f"11={name}|55=AAPL|54=1|38=100|40=2|44=10.00").check("150=0")
        self.acknowledged.append(name)
        self.seq = client.seq

    def lose_the_leaders_machine(self, how):
        leader, standby = roles(self.pair)
        machine = leader.machine
        standby.launch_through(machine)  # the worst case, as it has to find another node too
        move_leaders(self.link, machine if "electing" in how else self.third)
        assert roles(self.pair)[0] is leader
        client = leader.log_on(self.seq)
        for _ in range(20):
            self.order(client)
        frozen = [leader.process, machine.nats] if "frozen" in how else []

        began_s = time.monotonic()
        for process in frozen:
            process.send_signal(signal.SIGSTOP)
        if "cut" in how:
            subprocess.run([*machine.inside, "nft", "-f", "-"], input=CUT, text=True, check=True)
        successor = wait_until(lambda: standby.log_on(self.seq), "the standby to take over", PATIENCE_S)
        self.order(successor)
        seconds = time.monotonic() - began_s

        wait_until(lambda: standby.metric("openbell_replication_current_replicas") == 2, "the lost copy to be missed")
        client.sock.close()
        successor.log_out()
        self.seq = successor.seq
        shell("nft flush ruleset", machine.inside)
        for process in frozen:
            process.send_signal(signal.SIGCONT)
        assert roles(self.pair)[0] is standby
        assert [order["cl_ord_id"] for order in standby.book()["bids"]] == self.acknowledged
        return seconds


def main(rounds):
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        try:
            drill = Drill(Path(folder), stack)
            print(json.dumps([drill.lose_the_leaders_machine(how) for how in rounds]))
        except BaseException:
            for log in Path(folder).glob("at-*/log"):
                print(log, log.read_text(), file=sys.stderr)
            raise


if __name__ == "__main__":
    main(sys.argv[1:])
