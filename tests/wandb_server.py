"""A stand-in for W&B's server on loopback. It knows just enough for the real client to start, log and finish a run."""

import gzip
import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        body = gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body
        if self.server.is_silent or (self.server.ignores_artifacts and b"createArtifact(" in body):
            self.server.closing.wait()
            return
        if self.path.endswith("/graphql") and not body:
            self.send_error(401)
            return
        if self.path.endswith("/graphql"):
            answer = {"data": self._query(json.loads(body))}
        elif self.path.endswith("/file_stream"):
            self.server.streamed.setdefault(self.path.split("/")[-2], []).append(json.loads(body))
            answer = {"exitcode": None, "limits": {}}
        else:
            self.server.closing.wait(self.server.upload_seconds)
            self.server.uploaded.append(unquote(self.path.removeprefix("/upload/")))
            answer = {}
        content = json.dumps(answer).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        with suppress(ConnectionError):  # The client may have given up.
            self.end_headers()
            self.wfile.write(content)

    do_PUT = do_GET = do_POST

    def _query(self, request):
        query, variables = request["query"], request.get("variables") or {}
        if "upsertBucket" in query:
            project = {"id": "1", "name": variables.get("project") or "tsadlab", "entity": {"id": "1", "name": "team"}}
            if name := variables.get("name"):
                self.server.runs.setdefault(name, variables)
            bucket = {"id": name, "name": name, "displayName": variables.get("displayName"), "project": project}
            return {"upsertBucket": {"bucket": bucket, "inserted": True}}
        if "createRunFiles" in query:
            address = f"http://127.0.0.1:{self.server.server_port}/upload/{variables['run']}"
            files = [{"name": name, "uploadUrl": f"{address}/{quote(name)}"} for name in variables["files"]]
            return {"createRunFiles": {"runID": "1", "uploadHeaders": [], "files": files}}
        if "createArtifact(" in query:
            return {"createArtifact": {"artifact": {"id": "1", "state": "COMMITTED", "artifactSequence": {}}}}
        if "viewer" in query:
            return {"viewer": {"id": "1", "entity": "team", "username": "user", "teams": {"edges": []}}}
        return {"project": None, "entity": None}

    def log_message(self, *_):
        pass


@contextmanager
def wandb_server(monkeypatch):
    """Points W&B at a new server. With `is_silent` set, that accepts requests and never answers.

    With `ignores_artifacts` it does so to those alone.
    It takes `upload_seconds` over each file, and keeps the `runs`, what each `streamed`, and the paths `uploaded`.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.is_silent, server.closing, server.runs, server.streamed = False, threading.Event(), {}, {}
        server.upload_seconds, server.ignores_artifacts, server.uploaded = 0, False, []
        monkeypatch.setenv("WANDB_BASE_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
