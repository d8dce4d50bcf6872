"""A journal on NATS JetStream, with a hot standby. Its modules need the `nats` extra, so they are imported late."""

from importlib.util import find_spec

from openbell.config.file import ConfigError


def require_nats() -> None:
    if find_spec("nats") is None:
        raise ConfigError("journal.url: needs the nats extra; install Openbell with `pip install '.[nats]'`")
