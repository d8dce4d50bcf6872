"""The console's files. They are open to all, since everything that the page shows comes from the API."""

from importlib.resources import files
from pathlib import PurePath

from aiohttp import web

routes = web.RouteTableDef()

# Not left to the system's table of types, where a wrong entry for .js would stop every module from loading.
TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"  # so that no string can ever be parsed as markup
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_FILES = web.AppKey("console", dict[str, bytes])


def prepare(app: web.Application) -> None:
    """Read once, so that a request never waits for a disk and can name no other file."""
    folder = files("openbell.web") / "console"
    app[_FILES] = {file.name: file.read_bytes() for file in folder.iterdir() if PurePath(file.name).suffix in TYPES}


@routes.get("/")
@routes.get("/console/{name}")
async def page(request: web.Request) -> web.Response:
    name = request.match_info.get("name", "index.html")
    if name not in request.app[_FILES]:
        raise web.HTTPNotFound
    kind = TYPES[PurePath(name).suffix]
    return web.Response(body=request.app[_FILES][name], content_type=kind, charset="utf-8", headers=HEADERS)
