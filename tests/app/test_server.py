"""What the page's server refuses, and the command that starts it."""

import base64
import builtins
import contextlib
import importlib.util
import io
import socket
from functools import partial

import pytest

from sourcesim.app import answers, forms, server, uploads
from sourcesim.app.callbacks import Workspace
from sourcesim.app.jobs import JobRunner
from sourcesim.errors import SourcesimError
from sourcesim.sim.parallel.workers import silent

OWN = "127.0.0.1:8050"


@pytest.fixture
def client(tmp_path):
    """It calls the application directly, with no socket."""
    workspace = Workspace(server._documents(None), uploads.Uploads(tmp_path), JobRunner())
    return server.create_app(workspace, 8050).server.test_client()


def sent(content):
    return "data:text/csv;base64," + base64.b64encode(content).decode()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": OWN}, 200),
        ({"Host": "localhost:8050", "Origin": "http://localhost:8050"}, 200),
        ({"Host": "other.example:8050"}, 403),
        ({"Host": "127.0.0.1.other.example:8050"}, 403),
        ({"Host": "127.0.0.1:9"}, 403),
        ({"Host": OWN, "Origin": "http://other.example"}, 403),
        ({"Host": OWN, "Origin": "http://127.0.0.1:9"}, 403),
        ({"Host": OWN, "Origin": "null"}, 403),
        ({"Host": OWN, "Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
    ],
)
def test_other_hosts_and_origins_are_refused(client, headers, status):
    for path in ("/", "/_dash-layout", "/assets/page.js"):
        with client.get(path, headers=headers) as response:
            assert response.status_code == status
    if status == 403:
        assert client.post("/_dash-update-component", json={}, headers=headers).status_code == 403


def test_the_page_may_load_nothing_from_elsewhere_and_the_server_calls_nobody(request, monkeypatch):
    calls = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: calls.append(address))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: calls.append(address))
    response = request.getfixturevalue("client").get("/", headers={"Host": OWN})
    assert response.headers["Content-Security-Policy"].startswith("default-src 'self';")
    assert 'src="http' not in response.text
    assert 'href="http' not in response.text
    assert calls == []


def test_an_upload_is_limited_in_size(client, tmp_path, monkeypatch):
    claimed = {"CONTENT_LENGTH": str(2 * uploads.MAX_UPLOAD_BYTES)}
    response = client.post(
        "/_dash-update-component", json={}, headers={"Host": OWN}, environ_overrides=claimed
    )
    assert response.status_code == 413
    monkeypatch.setattr(uploads, "MAX_UPLOAD_BYTES", 10)
    kept = uploads.Uploads(tmp_path)
    with pytest.raises(SourcesimError, match="over the limit"):
        kept.keep("large.csv", sent(b"x" * 11))
    assert list(tmp_path.iterdir()) == []
    assert kept.path(kept.keep("small.csv", sent(b"x" * 10))).read_bytes() == b"x" * 10


@pytest.mark.parametrize(
    "name", ["../../prices.csv", "..\\prices.csv", "..", "", "a\0b", "é" * 300]
)
def test_an_uploads_name_is_only_a_label(tmp_path, name):
    kept = uploads.Uploads(tmp_path)
    path = kept.path(kept.keep(name, sent(b"1")))
    assert path.resolve().parent.parent == tmp_path.resolve()
    assert kept.path(str(path)) is None


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("demand.history", "{}"),
        ("spot.history", "{}"),
        ("demand.forecast", "{}"),
        ("spot.forward", "{}"),
        ("Spot.History", "{}"),
        ("spot.history.0", "{}"),
        ("demand.seasons", "\"[{{history = '{}'}}]\""),
        ("demand.seasons.0.history", "{}"),
        ("spot.lead_time.history", "{}"),
        ("demand.order_size", "{{history = '{}'}}"),
        ("spot.delivery_yield", "{{history = '{}'}}"),
    ],
)
def test_no_path_in_an_upload_is_read(tmp_path, monkeypatch, column, cell):
    private = tmp_path / "private.csv"
    private.write_text("Month,Value\n" + "".join(f"2024-{at:02},{at}\n" for at in range(1, 13)))
    sheet = tmp_path / "items.csv"
    sheet.write_text(f"SKU,Unit cost,Mean demand,{column}\nA,2,5,{cell.format(private)}\nB,2,5,\n")
    opened = []
    for module in (builtins, io):
        monkeypatch.setattr(module, "open", partial(noted, opened, module.open))
    with contextlib.suppress(SourcesimError):
        (answer,) = answers.order_list(forms.Request({}, {}, {"items": sheet}), silent)
        assert answer.result.table["error"].notna().tolist() == [True, False]
    assert str(sheet) in opened
    assert str(private) not in opened


def noted(opened, real_open, file, *arguments, **keywords):
    opened.append(str(file))
    return real_open(file, *arguments, **keywords)


def test_an_unknown_download_is_not_found(client):
    assert client.get("/download/none/report.html", headers={"Host": OWN}).status_code == 404


def test_it_listens_on_this_machine_only_and_names_a_port_in_use(cli):
    with server._listening(0) as listener:
        host, port = listener.getsockname()
        done = cli("app", "--port", port, "--no-browser")
    assert host == "127.0.0.1"
    assert done.status == 2
    assert f"port {port} is in use; give another --port" in done.err


def test_a_model_with_no_form_is_refused(cli):
    assert "no form for the offshore model" in cli("app", "offshore", "--no-browser").err


def test_without_the_extra_one_line_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    done = cli("app")
    assert done.status == 2
    assert done.err.splitlines() == [
        "error: the page needs Dash; install sourcesim with its app extra, sourcesim[app]"
    ]
