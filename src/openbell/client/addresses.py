"""From the address that a venue listens on to one that a client on its machine can use."""


def reachable(listen: str) -> tuple[str, int]:
    host, _, port = listen.strip().rpartition(":")
    host = host.strip("[]")
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), int(port)


def address_text(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def http_url(listen: str, tls: bool) -> str:
    return f"http{'s' * tls}://{address_text(*reachable(listen))}"
