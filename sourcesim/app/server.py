"""The web server: on this machine only, for its own page only."""

from __future__ import annotations

import errno
import io
import logging
import signal
import socket
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

import flask
from dash import Dash
from werkzeug.serving import make_server

from sourcesim.app import callbacks, forms, layout
from sourcesim.app.answers import Answer
from sourcesim.app.callbacks import Workspace
from sourcesim.app.jobs import JobRunner
from sourcesim.app.uploads import MAX_UPLOAD_BYTES, Uploads
from sourcesim.errors import ScenarioError, SourcesimError, option
from sourcesim.scenarios.loading import bundled, load

HOST = "127.0.0.1"
USUAL_PORT = 8050
_OWN = "own"
_FIRST_EXAMPLES = ("resin", "gas", "branches")
# Base64 makes an upload a third larger.
_LARGEST_REQUEST = MAX_UPLOAD_BYTES * 4 // 3 + 1_000_000
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="data:,">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def serve(scenario: str | None, port: int | None, on_ready: Callable[[str], None]) -> None:
    """Serve the page until interrupted. `on_ready` is given its address."""
    documents = _documents(scenario)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with _listening(port) as listener, tempfile.TemporaryDirectory(prefix="sourcesim-") as folder:
        port = listener.getsockname()[1]
        workspace = Workspace(documents, Uploads(Path(folder)), JobRunner())
        threading.Thread(target=workspace.runner.warm_up, daemon=True).start()
        app = create_app(workspace, port)
        server = make_server(HOST, port, app.server, threaded=True, fd=listener.fileno())
        # The uploads are then removed on `kill`, as they are on Ctrl-C.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        on_ready(f"http://{HOST}:{port}/")
        server.serve_forever()


def _listening(port: int | None) -> socket.socket:
    """The port asked for; or else the usual one, or any that is free."""
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return socket.create_server((HOST, 0))
        is_taken = getattr(error, "errno", None) == errno.EADDRINUSE
        raise SourcesimError(
            f"port {port} {'is in use' if is_taken else 'cannot be opened'}",
            fix=f"give another {option('port')}, or leave it out",
        ) from None


def _documents(scenario: str | None) -> dict[str, forms.Document]:
    """The scenarios that the page can start from, the user's own first."""
    names = dict.fromkeys((*_FIRST_EXAMPLES, *bundled()))
    documents = {name: forms.starting_document(name) for name in names}
    if scenario is not None:
        own = forms.starting_document(scenario)
        if own.get("model", "reservation") not in ("reservation", "network"):
            raise ScenarioError(
                f"the page has no form for the {load(scenario).model} model",
                fix="use `sourcesim run`",
                origin=scenario,
            )
        documents = {_OWN: {"name": Path(scenario).stem, **own}, **documents}
    return documents


def create_app(workspace: Workspace, port: int) -> Dash:
    app = Dash(
        __name__,
        assets_folder=str(Path(__file__).with_name("assets")),
        title="sourcesim",
        update_title=None,
        index_string=_INDEX,
        serve_locally=True,
        suppress_callback_exceptions=True,
        add_log_handler=False,
        # The environment could otherwise turn these on.
        enable_mcp=False,
        shared_storage=None,
    )
    titles: dict[str, dict[str, str]] = {"reservation": {}, "network": {}}
    for name, document in workspace.documents.items():
        title = str(document.get("name", name))
        titles.get(document.get("model", "reservation"), {})[name] = title
    first_tab = "network" if _OWN in titles["network"] else "offers"
    app.layout = layout.page(titles["reservation"], titles["network"], first_tab)
    callbacks.register(app, workspace)
    _guard(app, port)
    _offer_downloads(app.server, workspace.runner)
    return app


def _guard(app: Dash, port: int) -> None:
    """Another site can make a browser call this port, directly or by a name that resolves to it."""
    server: flask.Flask = app.server
    server.config["MAX_CONTENT_LENGTH"] = _LARGEST_REQUEST
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; "
        "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )

    def refuse_strangers() -> tuple[str, int] | None:
        request = flask.request
        host = request.headers.get("Host")
        is_own = host in hosts and request.headers.get("Origin") in (None, f"http://{host}")
        is_foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        is_link = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
        if not is_own or (is_foreign and not is_link):
            return f"sourcesim answers only its own page, at http://{HOST}:{port}/", 403
        if (request.content_length or 0) > _LARGEST_REQUEST:
            return "The request is too large.", 413
        return None

    # Before any of Dash's own steps.
    server.before_request_funcs.setdefault(None, []).insert(0, refuse_strangers)

    @server.after_request
    def keep_to_itself(response: flask.Response) -> flask.Response:
        response.headers["Content-Security-Policy"] = policy
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["Referrer-Policy"] = "same-origin"
        return response


def _offer_downloads(server: flask.Flask, runner: JobRunner) -> None:
    @server.get("/download/<job_id>/<name>")
    def download(job_id: str, name: str) -> flask.Response:
        job = runner.get(job_id)
        answer = job.answer if job else None
        if answer is None or answer.result is None:
            flask.abort(404, "This result is no longer kept. Ask for it again on the page.")
        if isinstance(text := answer.inputs.get(name), str):
            files = {name: text.encode()}
        else:
            files = _files_of(answer, runner)
        if name not in files:
            flask.abort(404)
        return flask.send_file(io.BytesIO(files[name]), as_attachment=True, download_name=name)


def _files_of(answer: Answer, runner: JobRunner) -> dict[str, bytes]:
    """An answer's files are written when the first of them is asked for."""
    if not answer.files:
        writing = runner.start("files", answer)
        while not writing.is_done:
            writing.wait(writing.version, 1)
        if writing.error:
            flask.abort(500, writing.error[1])
        answer.files.update(writing.files or {})
    return answer.files
