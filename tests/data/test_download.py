import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tsadlab.data import DataError, load
from tsadlab.data.download import Source, git_blob_id, pinned_source
from tsadlab.data.published import nab, nasa, smd

MACHINE = ["machine-3-2"]


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`, with `server.fault` on the test files."""

    def do_GET(self):
        name = self.path.removeprefix("/owner/repository/commit/folder/")
        self.server.requests.append(name)
        fault = self.server.fault if name.startswith("test/") else None
        body = {"page": b"<!DOCTYPE html><p>Sign in</p>", "other": b"1,2\n"}.get(fault, self.server.files[name])
        self.send_response(403 if fault == "forbidden" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(smd_folder, nasa_folder, nab_folder, tmp_path, monkeypatch):
    """A mirror on loopback that holds the look-alikes, pinned in place of the real files."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault = [], None
        server.files = {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for folder in (smd_folder, nasa_folder, nab_folder)
            for path in folder.rglob("*.*")
        }
        blobs = {name: git_blob_id(content) for name, content in server.files.items()}
        for module in (smd, nasa, nab):
            monkeypatch.setattr(
                module, "pinned_source", lambda *_: Source("owner/repository", "commit", "folder/", blobs)
            )
        monkeypatch.setenv("TSADLAB_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("TSADLAB_DATA", str(tmp_path / "downloads"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_only_the_selected_files_are_downloaded_and_only_once(server, smd_folder, capsys):
    for _ in range(2):
        assert load("smd", entities=MACHINE).content_hash() == load("smd", smd_folder, entities=MACHINE).content_hash()
    assert server.requests == [f"{part}/machine-3-2.txt" for part in ("train", "test", "test_label")]
    assert "3/3" in capsys.readouterr().err


def test_an_earlier_download_is_not_mistaken_for_a_selection(server, monkeypatch):
    monkeypatch.setattr(smd, "MACHINES", ["machine-3-2", "machine-3-10"])
    load("smd", entities=MACHINE)
    assert load("smd").summary()["entities"] == 2


@pytest.mark.parametrize(("name", "entities"), [("smd", MACHINE), ("msl", None)])
@pytest.mark.parametrize(
    ("fault", "cause"), [("forbidden", "403"), ("page", "web page"), ("cut", "cut off"), ("other", "pinned hash")]
)
def test_a_failure_keeps_nothing_and_explains_the_manual_route(server, tmp_path, name, entities, fault, cause):
    server.fault = fault
    with pytest.raises(DataError, match=f"could not download .*{cause}.*clone https://github.com/owner/repository"):
        load(name, entities=entities)
    assert not [path for path in (tmp_path / "downloads").rglob("*") if path.is_file()]
    server.fault = None
    assert load(name, entities=entities).summary()["anomalous_rows"] == {"smd": 4, "msl": 11}[name]


def test_nab_is_downloaded_a_group_at_a_time(server):
    assert load("nab", entities="realTraffic").summary()["anomalous_rows"] == 0
    assert server.requests == ["labels/combined_windows.json", "data/realTraffic/speed.csv"]
    assert load("nab").summary()["entities"] == 2


def test_nothing_is_downloaded_into_a_folder_that_the_user_named(server, tmp_path):
    (tmp_path / "mine").mkdir()
    with pytest.raises(DataError, match="Nothing is downloaded into data.root"):
        load("smd", tmp_path / "mine", entities=MACHINE)
    assert not server.requests


def test_a_data_folder_that_cannot_be_made_is_explained(server, tmp_path):
    (tmp_path / "downloads").write_text("a file")
    with pytest.raises(DataError, match="cannot be written to.*TSADLAB_DATA"):
        load("smd", entities=MACHINE)


@pytest.mark.parametrize(
    ("name", "repository", "folder"),
    [
        ("nasa", "imperial-qore/TranAD", "data/SMAP_MSL/"),
        ("smd", "NetManAIOps/OmniAnomaly", "ServerMachineDataset/"),
        ("nab", "numenta/NAB", ""),
    ],
)
def test_the_pins_match_the_real_files(real_data, name, repository, folder):
    pins = pinned_source(repository, folder).blobs
    found = {file: git_blob_id(path.read_bytes()) for file in pins if (path := real_data(name) / file).exists()}
    assert found
    assert found.items() <= pins.items()
