"""The bank that the everyday commands work on: the local one, or that at GRAVBANK_URL.

A command names both the function that does its work and the route that calls that function, and
prints what comes back. So it is written once, and its output is the same either way.
"""

import functools
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar
from urllib.parse import parse_qsl

from pydantic import BaseModel, TypeAdapter

from gravadjust.progress import Progress
from gravbank.cli.terminal import administered, remote_url
from gravbank.codes import Domain
from gravbank.errors import ConflictError, GravbankError

if TYPE_CHECKING:
    from gravbank.bank.admin.jobs import JobView
    from gravbank.bank.core.access import Caller
    from gravbank.bank.core.connection import Bank
    from gravbank.bank.core.files import File
    from gravbank.bank.extract.delivery import FileRequest
    from gravbank.bank.extract.manifest import Manifest
    from gravbank.bank.ingest.options import IngestOptions
    from gravbank.bank.ingest.report import IngestReport
    from gravbank.bank.ingest.uploads import SubmittedFile
    from gravbank.bank.products.builder import Product
    from gravbank.bank.products.requests import ProductRequest
    from gravbank.bank.versions.visible import VisibleVersion
    from gravbank.client.connection import ApiConnection

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Write = Callable[[Iterable[bytes]], None]


@contextmanager
def connected() -> Iterator["LocalBank | RemoteBank"]:
    """Open the bank at GRAVBANK_URL with GRAVBANK_TOKEN, or else the local one."""
    if url := remote_url():
        from gravbank.client.connection import ApiConnection

        with closing(ApiConnection(url, os.environ.get("GRAVBANK_TOKEN"))) as api:
            yield RemoteBank(api)
    else:
        with administered() as (bank, caller):
            yield LocalBank(bank, caller)


def by_number(
    function: "Callable[Concatenate[VisibleVersion, Arguments], Result]",
) -> "Callable[Concatenate[Bank, Caller, int, Arguments], Result]":
    """Make a function of a version into one of the bank, the caller and the version's number."""
    from gravbank.bank.versions.visible import VisibleVersion

    def opening(
        bank: "Bank",
        caller: "Caller",
        number: int,
        /,
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        return function(VisibleVersion.open(bank, caller, number), *args, **kwargs)

    return functools.update_wrapper(opening, function)


def content_of(
    function: "Callable[Concatenate[Bank, Caller, Arguments], File]",
) -> "Callable[Concatenate[Bank, Caller, Arguments], Iterator[bytes]]":
    """Make a function that finds a kept file into one that reads it."""
    from gravbank.bank.core.files import content

    def reading(
        bank: "Bank", caller: "Caller", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Iterator[bytes]:
        return content(bank, function(bank, caller, *args, **kwargs))

    return reading


@dataclass(frozen=True)
class LocalBank:
    """The database, as its administrator."""

    bank: "Bank"
    caller: "Caller"

    def call(
        self,
        route: str,
        function: "Callable[Concatenate[Bank, Caller, Arguments], Result]",
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Call a function of the bank. `route` is for `RemoteBank.call`."""
        return function(self.bank, self.caller, *args, **kwargs)

    def job(self, path: str, kind: str, request: BaseModel, progress: Progress | None) -> "JobView":
        """Run a job to its success, or with no `progress` only queue it."""
        from gravbank.jobs.inline import run_now
        from gravbank.jobs.queue import submit

        parameters = request.model_dump(mode="json")
        if progress is None:
            return submit(self.bank, self.caller, kind, parameters)
        return run_now(self.bank, self.caller, kind, parameters, progress)

    def ingest(
        self, files: "Sequence[SubmittedFile]", options: "IngestOptions", progress: Progress
    ) -> "IngestReport":
        """Take files in, and report what became of each."""
        from gravbank.bank.ingest.from_files import ingest_files

        return ingest_files(self.bank, self.caller, files, options, progress)

    def extract(
        self, domain: Domain, request: "FileRequest", write: Write, progress: Progress
    ) -> "tuple[Manifest, Sequence[str]]":
        """Write an extraction. Return its manifest, and what its format cannot say."""
        from gravbank.bank.extract.delivery import deliver, describe

        delivery = deliver(self.bank, self.caller, domain, request, progress)
        write(delivery.blocks)
        return describe(delivery.extraction, request), delivery.warnings

    def product(
        self, name: str, domain: Domain, request: "ProductRequest", progress: Progress
    ) -> "Product":
        """Make a product. Its blocks must be read while the bank is open."""
        from gravbank.bank.products.builder import ProductBuilder

        return ProductBuilder(self.bank, self.caller, domain, request, progress).make()


@dataclass(frozen=True)
class RemoteBank:
    """The same through the API, with the rights of a token."""

    api: "ApiConnection"

    def call(
        self,
        route: str,
        function: "Callable[Concatenate[Bank, Caller, Arguments], Result]",
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Ask a route, such as `PATCH sources/{}`, for what the function would return.

        The first arguments fill the path, one more is the body (or a GET's query), and the
        keywords go in the query. A function that returns an iterator stands for a download.
        """
        from gravbank.client.connection import path_of

        method, _, template = route.partition(" ")
        template, _, fixed = template.partition("?")
        path = path_of(template, *args[: template.count("{}")])
        body = next(map(_given, args[template.count("{}") :]), None)
        query = dict(parse_qsl(fixed)) | kwargs | (body or {} if method == "GET" else {})
        request = {
            "params": {name.rstrip("_"): it for name, it in query.items() if it is not None},
            "json": None if method == "GET" else body,
        }
        returned: Any = function.__annotations__["return"]
        answer: Any
        if getattr(returned, "__origin__", None) is Iterator:
            answer = self.api.blocks(method, path, **request)
        else:
            answer = self.api.json(method, path, **request)
            answer = None if returned is None else TypeAdapter(returned).validate_python(answer)
        result: Result = answer
        return result

    def job(self, path: str, kind: str, request: BaseModel, progress: Progress | None) -> "JobView":
        """Post a job. The bank's workers run it."""
        from gravbank.bank.admin.jobs import JobView

        if progress is None:
            return JobView.model_validate(self.api.json("POST", path, json=_given(request)))
        return JobView.model_validate(self.api.run(path, _given(request), progress))

    def ingest(
        self, files: "Sequence[SubmittedFile]", options: "IngestOptions", progress: Progress
    ) -> "IngestReport":
        """Upload files. A job that refuses some of them still has its report."""
        from gravbank.bank.ingest.report import IngestReport

        progress("Uploading", 0, 1)
        fields = options.model_dump(mode="json", exclude_defaults=True)
        answer = self.api.upload("ingests", [(each.name, each.path) for each in files], fields)
        if not options.dry_run:
            job = self.api.wait(answer, progress)
            if not (answer := job["result"]):
                raise GravbankError(job["error"] or f"The ingest was {job['state']}.")
        return IngestReport.model_validate(answer)

    def extract(
        self, domain: Domain, request: "FileRequest", write: Write, progress: Progress
    ) -> "tuple[Manifest, Sequence[str]]":
        """Get the manifest and then the file, and make sure that both are of the same data."""
        from gravbank.bank.extract.delivery import REVISIONS_HEADER
        from gravbank.bank.extract.manifest import Manifest

        path = f"observations/{domain}"
        asked: dict[str, Any] = {"json": _given(request), "reads_only": True}
        progress("Reading points", 0, 1)
        with self.api.stream("POST", f"{path}/manifest", **asked) as described:
            manifest = Manifest.model_validate_json(described.read())
        with self.api.stream("POST", f"{path}/search", **asked) as response:
            if response.headers.get(REVISIONS_HEADER) != described.headers.get(REVISIONS_HEADER):
                raise ConflictError("The bank changed during the request; ask again.")
            write(response.iter_bytes())
        return manifest, json.loads(response.headers.get("Gravbank-Notes", "[]"))

    def product(
        self, name: str, domain: Domain, request: "ProductRequest", progress: Progress
    ) -> "Product":
        """Have a job make the product, since only a job gives the manifest of every format."""
        from gravbank.bank.products.builder import Product

        job = self.api.run(f"products/{domain}/{name}", _given(request) | {"job": True}, progress)
        job["result"]["query"].pop("job", None)
        return Product(name, "", self.api.blocks("GET", f"jobs/{job['id']}/file"), job["result"])


def _given(value: object) -> dict[str, Any]:
    """Give the fields of a request that were set, as JSON."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    return TypeAdapter(dict[str, Any]).validate_python(value)
