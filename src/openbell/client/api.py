"""A client for the venue's HTTP API."""

import http.client
import json
import ssl
from typing import Any
from urllib.parse import SplitResult, quote, urlsplit

from openbell.client.addresses import address_text


class ApiError(Exception):
    """The venue refused a request. The text is its reason."""

    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def _port(url: SplitResult) -> int:
    return (443 if url.scheme == "https" else 80) if url.port is None else url.port


class Api:
    def __init__(
        self,
        url: str = "http://127.0.0.1:8080",
        token: str = "",
        *,
        tls: ssl.SSLContext | None = None,
        timeout_s: float = 20,
    ) -> None:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError(f"{url[:80]!r} is not an address such as http://127.0.0.1:8080")
        self.token = token
        self._url = f"{parts.scheme}://{address_text(parts.hostname, _port(parts))}"
        self._tls = (tls or ssl.create_default_context()) if parts.scheme == "https" else None
        self._timeout_s = timeout_s

    @property
    def url(self) -> str:
        return self._url

    def request(self, method: str, path: str, body: Any = None) -> tuple[int, Any]:
        """The status, and the answer: decoded if it is JSON. A body of bytes goes as it is."""
        address = self.url.partition("://")[2]
        connection = (
            http.client.HTTPSConnection(address, timeout=self._timeout_s, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(address, timeout=self._timeout_s)
        )
        try:
            data = body if body is None or isinstance(body, bytes) else json.dumps(body, default=str)
            connection.request(method, path, data, {"Authorization": f"Bearer {self.token}"} if self.token else {})
            response = connection.getresponse()
            text = response.read().decode(errors="replace")
            return response.status, json.loads(text) if "json" in response.getheader("Content-Type", "") else text
        except ConnectionRefusedError:
            raise ConnectionRefusedError(f"nothing is listening on {self.url}. Is the venue running?") from None
        finally:
            connection.close()

    def _answer(self, method: str, path: str, body: Any = None) -> Any:
        status, answer = self.request(method, path, body)
        if not 200 <= status < 300:
            raise ApiError(status, str(answer.get("error", answer)) if isinstance(answer, dict) else str(answer)[:200])
        return answer

    def get(self, path: str) -> Any:
        return self._answer("GET", path)

    def post(self, path: str, /, **body: Any) -> Any:
        return self._answer("POST", path, body)

    def delete(self, path: str) -> Any:
        return self._answer("DELETE", path)

    def book(self, symbol: str) -> Any:
        return self.get(f"/api/books/{quote(symbol, safe='')}")

    def metric(self, series: str) -> float | None:
        """The value of one line, such as 'openbell_trades_total' or 'openbell_route_up{venue="X"}'."""
        lines = (line.rpartition(" ") for line in self.get("/metrics").splitlines())
        return next((float(value) for name, _, value in lines if name == series), None)
