import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from tsadlab.data import DataError, load
from tsadlab.data.published import nab, nasa, smd
from tsadlab.data.published.downloading import download, transfer
from tsadlab.data.published.downloading.download import Source, git_blob_id, pinned_source
from tsadlab.pipeline.commands import fetch

MACHINE = ["machine-3-2"]


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`, with `server.fault` on the test files."""

    def do_GET(self):
        name = self.path.removeprefix("/owner/repository/commit/folder/")
        self.server.requests.append(name)
        fault = self.server.fault if name.startswith("test/") else None
        if name.startswith("test/") and self.server.refusals:
            status, retry_after = self.server.refusals.pop(0)
            self.send_response(status)
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            return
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
        server.requests, server.fault, server.refusals, server.pauses = [], None, [], []
        monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=server.pauses.append, time=time.time))
        server.files = {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for folder in (smd_folder, nasa_folder, nab_folder)
            for path in folder.rglob("*.*")
        }
        blobs = {name: git_blob_id(content) for name, content in server.files.items()}
        for module in (smd, nasa, nab, fetch):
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
def test_a_failure_keeps_verified_files_and_explains_the_manual_route(server, tmp_path, name, entities, fault, cause):
    server.fault = fault
    with pytest.raises(DataError, match=f"could not download .*{cause}.*clone https://github.com/owner/repository"):
        load(name, entities=entities)
    kept = {path.parent.name for path in (tmp_path / "downloads").rglob("[!.]*.*")}
    assert "train" in kept and "test" not in kept
    assert len(server.pauses) == (4 if fault == "cut" else 0)
    server.fault = None
    assert load(name, entities=entities).summary()["anomalous_rows"] == {"smd": 4, "msl": 11}[name]
    assert all(server.requests.count(file) == 1 for file in server.requests if file.startswith("train/"))


def test_a_download_that_broke_off_is_not_mistaken_for_a_selection(server, monkeypatch):
    monkeypatch.setattr(smd, "MACHINES", ["machine-3-2", "machine-3-10"])
    server.refusals.append((404, None))
    with pytest.raises(DataError, match="404"):
        load("smd")
    assert load("smd").summary()["entities"] == 2


def test_passing_faults_are_retried_with_growing_pauses_or_those_that_the_server_asks_for(server):
    server.refusals += [(503, None), (502, "soon"), (429, "7"), (403, formatdate(time.time() + 60, usegmt=True))]
    load("smd", entities=MACHINE)
    first, second, asked, dated = server.pauses
    assert 0.5 <= first < 1 <= second < 2 and asked == 7 and 45 < dated <= 60


@pytest.mark.parametrize("refusal", [(429, None), (503, None), (403, "1")])
def test_ten_minutes_of_throttling_are_waited_out(server, refusal):
    server.refusals += [refusal] * 16
    load("smd", entities=MACHINE)
    assert sum(server.pauses) > 600 and max(server.pauses) <= 90


def test_endless_throttling_ends_and_a_second_run_goes_on_from_there(server):
    server.refusals += [(429, None)] * 100
    with pytest.raises(DataError, match="429.*minutes of waiting. 2 of 3 files are still missing. Run the same"):
        load("smd", entities=MACHINE)
    assert 900 < sum(server.pauses) <= 990
    server.refusals.clear()
    server.requests.clear()
    load("smd", entities=MACHINE)
    assert server.requests == ["test/machine-3-2.txt", "test_label/machine-3-2.txt"]


def test_a_server_that_asks_for_hours_is_not_waited_for(server):
    server.refusals.append((429, "7200"))
    with pytest.raises(DataError, match="429.*120 minutes"):
        load("smd", entities=MACHINE)
    assert not server.pauses


@pytest.mark.parametrize("fault", [None, "forbidden"])
def test_jobs_that_start_together_fetch_once_and_fail_once(server, monkeypatch, fault):
    jobs, waiting, get = 32, threading.Semaphore(0), download.get
    monkeypatch.setattr(download.log, "info", lambda *_: waiting.release())

    def once_all_wait(*arguments):
        assert server.requests or all(waiting.acquire(timeout=60) for _ in range(jobs - 1))
        return get(*arguments)

    monkeypatch.setattr(download, "get", once_all_wait)
    server.fault = fault
    with ThreadPoolExecutor(jobs) as pool:
        results = [pool.submit(load, "smd", entities=MACHINE) for _ in range(jobs)]
    assert {type(result.exception()) for result in results} == {DataError if fault else type(None)}
    assert len(server.requests) == len(set(server.requests)) == (2 if fault else 3)


def test_the_fetch_command_downloads_and_verifies_and_one_failure_stops_no_other(server, typed, tmp_path, caplog):
    status, printed = typed("fetch", "swat", "data=msl")
    assert status == 1 and "Error: swat" in caplog.text and "match their pinned hashes" in printed
    server.requests.clear()
    assert typed("fetch", "msl")[0] == 0 and not server.requests
    damaged = next((tmp_path / "downloads/nasa/test").iterdir())
    damaged.write_bytes(b"mine")
    assert typed("fetch", "msl")[0] == 1 and f"does not match {damaged}" in caplog.text
    assert damaged.read_bytes() == b"mine"
    assert {path.name for path in tmp_path.iterdir()}.isdisjoint({"outputs", "wandb"})


def test_the_fetch_command_refuses_a_setting_before_it_downloads_and_warns_of_a_tag(server, typed, caplog):
    for setting in ("data.root=elsewhere", "+seed=1"):
        assert typed("fetch", "msl", setting)[0] != 0 and not server.requests
    assert typed("fetch", "msl", "+tag=night")[0] == 0 and "Nothing reads the key tag" in caplog.text


def test_nab_is_downloaded_a_group_at_a_time(server):
    assert load("nab", entities="realTraffic").summary()["anomalous_rows"] == 0
    assert server.requests == ["labels/combined_windows.json", "data/realTraffic/speed.csv"]
    assert load("nab").summary()["entities"] == 2


@pytest.fixture
def skab_server(server, skab_folder, monkeypatch):
    server.files = {path.relative_to(skab_folder).as_posix(): path.read_bytes() for path in skab_folder.rglob("1.csv")}
    blobs = {name: git_blob_id(content) for name, content in server.files.items()}
    monkeypatch.setattr(download, "pinned_source", lambda *_: Source("owner/repository", "commit", "folder/", blobs))
    return server


def test_a_small_dataset_is_downloaded_whole_and_completed(skab_server, skab_folder, tmp_path):
    assert load("skab", entities="other").summary()["entities"] == 1
    (tmp_path / "downloads/skab/data/valve1/1.csv").unlink()
    assert load("skab").content_hash() == load("skab", skab_folder).content_hash()
    assert sorted(skab_server.requests) == ["data/other/1.csv", "data/valve1/1.csv", "data/valve1/1.csv"]


def test_a_users_own_copy_of_a_small_dataset_is_left_as_it_is(skab_server, skab_folder, monkeypatch):
    monkeypatch.setenv("TSADLAB_DATA", str(skab_folder.parent))
    (skab_folder / "data/other/1.csv").unlink()
    assert load("skab").summary()["entities"] == 1 and not skab_server.requests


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
        ("skab", "waico/SKAB", ""),
        ("mgab", "MarkusThill/MGAB", ""),
        ("mscloud", "microsoft/cloud-monitoring-dataset", ""),
    ],
)
def test_the_pins_match_the_real_files(real_data, name, repository, folder):
    pins = pinned_source(repository, folder).blobs
    found = {file: git_blob_id(path.read_bytes()) for file in pins if (path := real_data(name) / file).exists()}
    assert found
    assert found.items() <= pins.items()
