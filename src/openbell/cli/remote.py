"""How the commands that talk to a running venue find it, and the options that they share."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail
from openbell.cli.tables import JsonFlag, plain_text, print_json
from openbell.client.addresses import http_url

if TYPE_CHECKING:
    import ssl

    from openbell.config.tables import Config

ConfigFile = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="A TOML file. Without one, the default venue.")
]
TlsCa = Annotated[Path | None, typer.Option(metavar="FILE", help="Use TLS, and trust the certificates in this file.")]
TlsCert = Annotated[Path | None, typer.Option(metavar="FILE", help="A client certificate, if the venue asks for one.")]
TlsKey = Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, if that is in another file.")]


def command_of(app: typer.Typer, shared: type, name: str | None = None) -> Callable[[Callable[..., None]], Any]:
    """Adds a command that also takes the options of `shared`'s constructor, and is given the instance first."""
    options = inspect.signature(shared).parameters

    def add(function: Callable[..., None]) -> Any:
        @wraps(function)
        def command(**values: Any) -> None:
            function(shared(**{key: values.pop(key) for key in options}), **values)

        parameters = [*list(inspect.signature(function).parameters.values())[1:], *options.values()]
        command.__dict__["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return app.command(name)(command)

    return add


def read_settings(path: Path | None) -> "Config":
    from openbell.config.file import ConfigError
    from openbell.config.load import load_config

    try:
        return load_config(path)
    except ConfigError as error:
        fail(str(error), BAD_USAGE)


def client_tls(ca: Path | None, cert: Path | None, key: Path | None, venue_cert: str) -> "ssl.SSLContext":
    """With no `ca` it trusts the system's authorities, and the certificate in the venue's own configuration."""
    import ssl

    reading = f"--tls-ca {ca}"
    try:
        context = ssl.create_default_context(cafile=ca)
        if venue_cert and not ca:
            reading = venue_cert
            context.load_verify_locations(venue_cert)
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        if cert:
            reading = f"--tls-cert {cert}"
            context.load_cert_chain(cert, key)
    except OSError as error:
        fail(f"cannot load {reading} ({error.strerror}); it must be a PEM file", BAD_USAGE)
    return context


@contextmanager
def talking_to(address: str, option: str) -> Iterator[None]:
    """Turns whatever a connection can suffer into one line."""
    import ssl
    from http.client import HTTPException

    try:
        yield
    except ConnectionRefusedError:
        advice = f"Start a venue with `openbell demo` or `openbell serve`, or say where it is with --config or {option}"
        fail(f"nothing is listening on {address}. {advice}", FAILED)
    except ssl.SSLCertVerificationError as error:
        fail(f"{address}: its certificate is not trusted ({error.verify_message}); see --tls-ca", FAILED)
    except (OSError, HTTPException) as error:
        cause = plain_text(getattr(error, "strerror", None) or str(error))[:200]
        fail(f"{address}: {cause}. Is that the right port, and does it expect TLS or a client certificate?", FAILED)


class Operator:
    """The HTTP API, as the command line reaches it."""

    def __init__(
        self,
        config: ConfigFile = None,
        url: Annotated[str, typer.Option(metavar="http://HOST:PORT", help="By default, from the configuration.")] = "",
        data_dir: Annotated[
            Path | None, typer.Option(metavar="DIR", help="Where the token is, unless OPENBELL_ADMIN_TOKEN is set.")
        ] = None,
        tls_ca: TlsCa = None,
        tls_cert: TlsCert = None,
        tls_key: TlsKey = None,
        as_json: JsonFlag = False,
    ) -> None:
        from openbell.client.api import Api

        settings, self.as_json = read_settings(config), as_json
        use_tls = bool(settings.http.tls_cert or tls_ca or tls_cert)
        url = url or http_url(settings.http.listen, use_tls)
        url = url if "://" in url else f"http{'s' * use_tls}://{url}"
        tls = client_tls(tls_ca, tls_cert, tls_key, settings.http.tls_cert) if url.startswith("https") else None
        if (tls_ca or tls_cert) and tls is None:
            fail("--url: with the TLS options it must start with https://", BAD_USAGE)
        self._token_source, token = _find_token((data_dir or settings.data_dir) / "admin-token")
        try:
            self._api = Api(url, token, tls=tls)
        except ValueError as error:
            fail(f"--url: {error}", BAD_USAGE)

    def get(self, path: str) -> Any:
        return self._call(lambda: self._api.get(path))

    def post(self, path: str, /, **body: Any) -> None:
        self.show(self._call(lambda: self._api.post(path, **body)))

    def ask(self, path: str, body: dict[str, Any]) -> Any:
        """Post, and leave the answer for the caller to show."""
        return self._call(lambda: self._api.post(path, **body))

    def delete(self, path: str) -> None:
        self.show(self._call(lambda: self._api.delete(path)))

    def show(self, answer: Any) -> None:
        if self.as_json:
            print_json(answer)
        else:
            for key, value in _flatten("", answer):
                print(plain_text(f"{key}: {value}"))

    def _call(self, request: Callable[[], Any]) -> Any:
        from openbell.client.api import ApiError

        try:
            with talking_to(self._api.url, "--url"):
                answer = request()
        except ApiError as error:
            if error.status != 401:
                fail(plain_text(str(error)), FAILED)
            problem = "the venue refused the token in" if self._api.token else "there is no token to read in"
            fail(f"{problem} {self._token_source}; set OPENBELL_ADMIN_TOKEN, or give --config or --data-dir", FAILED)
        if not isinstance(answer, dict):
            fail(f"{self._api.url} does not answer as Openbell does", FAILED)
        return answer


def _find_token(path: Path) -> tuple[str, str]:
    """Where it comes from, and the token as a header carries it."""
    source, token = "OPENBELL_ADMIN_TOKEN", os.fsencode(os.environ.get("OPENBELL_ADMIN_TOKEN", "")).strip()
    if not token:
        try:
            source, token = str(path), path.read_bytes().strip()
        except OSError:
            return str(path), ""
    if b"\n" in token or b"\r" in token:
        fail(f"{source} holds more than one line, so it is not a token", BAD_USAGE)
    return source, token.decode("latin1")


def _flatten(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and not any(isinstance(item, dict) for item in value):
        yield key, " ".join(map(str, value)) or "none"
    elif isinstance(value, dict | list) and value:
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten(f"{key}.{name}" if key else str(name), item)
    else:
        yield key, "none" if value in (None, {}) else str(value).lower() if isinstance(value, bool) else str(value)
