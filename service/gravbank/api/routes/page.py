"""The page, the API's own documentation, and their files. All of it works with no internet."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

import gravbank
from gravbank.errors import NotFoundError

router = APIRouter(include_in_schema=False)

BUILT = Path(gravbank.__file__).parent / "web" / "dist"
#: No inline script or style, and nothing from or to another host.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; "
    "img-src 'self' data: blob:; connect-src 'self'; worker-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_GUARDS = {"Content-Security-Policy": POLICY, "Referrer-Policy": "no-referrer"}
#: The system's table of types is not to be trusted for these.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".woff2": "font/woff2"}


@router.api_route("/", methods=["GET", "HEAD"])
def get_page() -> Response:
    """The map and the workbench."""
    return _document("index.html")


@router.get("/docs")
def get_docs() -> Response:
    """The OpenAPI document, to read and to try."""
    return _document("docs.html")


@router.get("/static/{name}")
def get_static(name: str, request: Request) -> Response:
    """A built file. Its name holds a digest of its content, so it can be cached for good."""
    files = {path.name: path for path in (BUILT / "static").glob("*")}
    if name not in files:
        raise NotFoundError(f"The page has no file {name!r}.")
    path = files[name]
    media_type = _TYPES.get(path.suffix) or mimetypes.guess_type(name)[0]
    headers = _GUARDS | {"Cache-Control": "max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if f"{name}.gz" in files and "gzip" in request.headers.get("accept-encoding", ""):
        path, headers = files[f"{name}.gz"], headers | {"Content-Encoding": "gzip"}
    return FileResponse(path, media_type=media_type, headers=headers)


def _document(name: str) -> Response:
    if not (BUILT / name).is_file():
        raise NotFoundError("The page is not built. Run `python hatch_build.py build`.")
    return FileResponse(BUILT / name, headers=_GUARDS | {"Cache-Control": "no-cache"})
