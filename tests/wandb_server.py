"""A stand-in for W&B's server on loopback, with just enough of its API for the real client.

That client can log and resume runs, log, list, use and download artifacts, and run a sweep's agent against it.
"""

import base64
import gzip
import json
import re
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

ENTITY, KEY = "team", "0" * 40
MANIFEST = "wandb_manifest.json"
ONE_PAGE = {"__typename": "PageInfo", "endCursor": None, "hasNextPage": False}


@dataclass
class Artifact:
    """One version of a collection. `given` is what it was created with, and `files` are its uploads by name."""

    id: str
    given: dict
    version: int
    files: dict = field(default_factory=dict)
    is_committed: bool = False

    @property
    def collection(self):
        """An offline run does not know its entity."""
        return self.given["entityName"] or ENTITY, self.given["projectName"], self.given["artifactCollectionName"]

    @property
    def address(self):
        return f"wandb://{'/'.join(self.collection)}:v{self.version}"


def project_named(name):
    return {"id": "1", "internalId": "1", "name": name or "tsadlab", "entity": {"id": "1", "name": ENTITY}}


class Api:
    """A method for each GraphQL operation, under that operation's name. It takes the variables and gives the data."""

    def __init__(self, server):
        self.server = server

    def answer(self, request):
        query, variables = request["query"], request.get("variables") or {}
        name = re.search(r"(?:query|mutation)\s*(\w*)", query)[1]
        if hasattr(self, name):
            return getattr(self, name)(variables)
        if "viewer" in query:
            user = {"id": "1", "entity": ENTITY, "username": "user", "name": "user", "teams": {"edges": []}}
            return {"viewer": user}
        return {"project": None, "entity": None, "serverInfo": None}

    def UpsertBucket(self, given):
        if name := given.get("name"):
            self.server.runs.setdefault(name, given)
        if name and given.get("config"):
            self.server.configs[name] = given["config"]
        bucket = {"id": name, "name": name, "displayName": given.get("displayName")}
        bucket |= {
            "project": project_named(given.get("project")),
            "historyLineCount": len(self.server.lines(name, "history")),
        }
        return {"upsertBucket": {"bucket": bucket, "inserted": True}}

    def RunResumeStatus(self, given):
        name, bucket = given["name"], None
        if name in self.server.runs:
            history, summaries = self.server.lines(name, "history"), self.server.lines(name, "summary")
            bucket = {"id": name, "name": name, "config": self.server.configs.get(name, "{}"), "tags": []}
            bucket |= {"historyLineCount": len(history), "eventsLineCount": 0, "logLineCount": 0}
            bucket |= {"historyTail": json.dumps(history[-1:]), "eventsTail": "[]", "wandbConfig": '{"t": {}}'}
            bucket["summaryMetrics"] = summaries[-1] if summaries else "{}"
        return {"model": project_named(given.get("project")) | {"bucket": bucket}}

    def CreateRunFiles(self, given):
        files = [{"name": name, "uploadUrl": self._url("upload", given["run"], name)} for name in given["files"]]
        return {"createRunFiles": {"runID": "1", "uploadHeaders": [], "files": files}}

    def CreateArtifact(self, given):
        """The same content again gives the version that has it."""
        new = Artifact(str(len(self.server.artifacts)), given["input"], 0)
        versions = self._versions(*new.collection)
        found = next((each for each in versions if each.given["digest"] == new.given["digest"]), new)
        if found is new:
            new.version = len(versions)
            self.server.artifacts.append(new)
        state = "COMMITTED" if found.is_committed else "PENDING"
        return {"createArtifact": {"artifact": {"id": found.id, "state": state, "artifactSequence": {}}}}

    def CreateArtifactManifest(self, given):
        file = {"id": "1", "uploadUrl": self._url("artifact", given["artifactID"], MANIFEST), "uploadHeaders": []}
        return {"createArtifactManifest": {"artifactManifest": {"id": given["artifactID"], "file": file}}}

    def UpdateArtifactManifest(self, given):
        created = self.CreateArtifactManifest({"artifactID": given["artifactManifestID"]})
        return {"updateArtifactManifest": created["createArtifactManifest"]}

    def CreateArtifactFiles(self, given):
        def node(file):
            address = self._url("artifact", file["artifactID"], file["name"])
            return {"uploadUrl": address, "uploadHeaders": [], "artifact": {"id": file["artifactID"]}}

        edges = [{"node": node(file)} for file in given["input"]["artifactFiles"]]
        return {"createArtifactFiles": {"files": {"edges": edges}}}

    def CommitArtifact(self, given):
        artifact = self.server.artifacts[int(given["artifactID"])]
        artifact.is_committed = True
        return {"commitArtifact": {"artifact": {"id": artifact.id, "digest": artifact.given["digest"]}}}

    def UseArtifact(self, given):
        given = given.get("input", given)
        self.server.used.append((given["runName"], self.server.artifacts[int(given["artifactID"])].address))
        return {"useArtifact": {"artifact": {"id": given["artifactID"]}}}

    def ArtifactByID(self, given):
        return {"artifact": self._described(self.server.artifacts[int(given["id"])])}

    def ArtifactMembershipByName(self, given):
        if (given["entity"], given["project"]) not in {each.collection[:2] for each in self.server.artifacts}:
            return {"project": None}
        membership = None
        if artifact := self._find(given["entity"], given["project"], *given["name"].split(":")):
            described = self._described(artifact)
            membership = {key: described[key] for key in ("id", "versionIndex", "createdAt")}
            membership |= {"__typename": "ArtifactCollectionMembership", "aliases": [], "artifact": described}
            membership["artifactCollection"] = described["artifactSequence"]
        return {"project": {"artifactCollectionMembership": membership}}

    def ProjectArtifacts(self, given):
        versions = self._versions(given["entity"], given["project"], given["collection"])
        edges = [{"version": f"v{each.version}", "node": self._described(each)} for each in versions]
        listed = {"totalCount": len(edges), "pageInfo": ONE_PAGE, "edges": edges}
        collection = {"__typename": "ArtifactSequence", "artifacts": listed}
        return {"project": {"artifactType": {"artifactCollection": collection}}}

    def FetchArtifactManifest(self, given):
        return {"artifact": {"currentManifest": {"file": {"directUrl": self._url("artifact", given["id"], MANIFEST)}}}}

    def GetArtifactMembershipFileUrls(self, given):
        artifact = self._find(given["entity"], given["project"], given["collection"], given["alias"])
        edges = [
            {"node": {"__typename": "File", "name": name, "directUrl": self._url("artifact", artifact.id, name)}}
            for name in artifact.files.keys() - {MANIFEST}
        ]
        membership = {"files": {"pageInfo": ONE_PAGE, "edges": edges}}
        return {"project": {"artifactCollection": {"__typename": "ArtifactSequence", "artifactMembership": membership}}}

    def UpsertSweep(self, given):
        self.server.search = given["config"]
        sweep = {"name": "search", "project": project_named(given.get("projectName"))}
        return {"upsertSweep": {"sweep": sweep, "configValidationWarnings": []}}

    def SweepWithRuns(self, _):
        return {"project": {"sweep": {"name": "search", "config": self.server.search, "runs": {"edges": []}}}}

    def CreateAgent(self, _):
        return {"createAgent": {"agent": {"id": "1"}}}

    def Heartbeat(self, given):
        """An idle agent gets the next of the server's `trials`. Choosing those is the real server's work."""
        commands = []
        if not json.loads(given["runState"]) and self.server.trials:
            run_id, values = self.server.trials.pop(0)
            program = re.search(r"^program: (.+)", self.server.search, re.MULTILINE)[1]
            arguments = {key: {"value": value} for key, value in values.items()}
            commands = [{"type": "run", "run_id": run_id, "program": program, "args": arguments}]
        return {"agentHeartbeat": {"agent": {"id": "1"}, "commands": json.dumps(commands)}}

    def _url(self, kind, owner, name):
        return f"http://127.0.0.1:{self.server.server_port}/{kind}/{owner}/{quote(name)}"

    def _versions(self, *collection):
        return [each for each in self.server.artifacts if each.collection == collection and each.is_committed]

    def _find(self, entity, project, name, alias):
        versions = self._versions(entity, project, name)
        named = versions if alias == "latest" else [each for each in versions if f"v{each.version}" == alias]
        return named[-1] if named else None

    def _described(self, artifact):
        given, (_, project, name) = artifact.given, artifact.collection
        sequence = {"__typename": "ArtifactSequence", "name": name, "project": project_named(project)}
        described = {"__typename": "Artifact", "id": artifact.id, "artifactSequence": sequence, "state": "COMMITTED"}
        described |= {"versionIndex": artifact.version, "artifactType": {"name": given["artifactTypeName"]}}
        described |= {"digest": given["digest"], "metadata": given.get("metadata"), "tags": [], "aliases": []}
        described |= {"size": sum(map(len, artifact.files.values())), "fileCount": len(artifact.files) - 1}
        described |= {"ttlDurationSeconds": -2, "ttlIsInherited": False, "createdAt": "2025-01-01T00:00:00"}
        return described | dict.fromkeys(("description", "historyStep", "commitHash", "updatedAt"))


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers.get("Content-Length") or 0))
        body = gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body
        if server.is_silent or (server.ignores_artifacts and b"createArtifact(" in body):
            server.closing.wait()
            return
        answer = b"{}"
        if self.path.endswith("/graphql"):
            if not body or self.headers["Authorization"] != f"Basic {base64.b64encode(f'api:{KEY}'.encode()).decode()}":
                self.send_error(401)
                return
            with server.lock:
                answer = json.dumps({"data": Api(server).answer(json.loads(body))}).encode()
        elif self.path.endswith("/file_stream"):
            server.streamed.setdefault(self.path.split("/")[-2], []).append(json.loads(body))
            answer = json.dumps({"exitcode": None, "limits": {}}).encode()
        elif self.path.startswith("/artifact/"):
            number, name = unquote(self.path).split("/", 3)[2:]
            if self.command == "GET":
                answer = server.artifacts[int(number)].files[name]
                server.downloaded.append(name)
            else:
                server.artifacts[int(number)].files[name] = body
        else:
            server.closing.wait(server.upload_seconds)
            server.uploaded[unquote(self.path.removeprefix("/upload/"))] = body
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(answer)))
        with suppress(ConnectionError):  # The client may have given up.
            self.end_headers()
            self.wfile.write(answer)

    do_PUT = do_GET = do_POST

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """With `is_silent` set, it accepts requests and never answers. With `ignores_artifacts` it does so to those alone.

    It takes `upload_seconds` over each file of a run, and hands an agent its `trials`, each a run's id and its values.
    It keeps the `runs`, their latest `configs`, what each `streamed`, the files `uploaded` by path, the `artifacts`,
    which run `used` which, the names `downloaded`, and the file of the `search`.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.is_silent, self.ignores_artifacts, self.upload_seconds, self.trials = False, False, 0, []
        self.runs, self.configs, self.streamed, self.uploaded = {}, {}, {}, {}
        self.artifacts, self.used, self.downloaded, self.search = [], [], [], None
        self.closing, self.lock = threading.Event(), threading.Lock()

    def lines(self, run_id, kind):
        """The JSON texts that the run streamed as its "history" or its "summary", in the order in which they came."""
        files = [part.get("files") or {} for part in self.streamed.get(run_id, [])]
        return [line for each in files for name in each if f"-{kind}." in name for line in each[name]["content"]]

    def history(self, run_id):
        return list(map(json.loads, self.lines(run_id, "history")))

    def of_type(self, kind):
        return [each for each in self.artifacts if each.is_committed and each.given["artifactTypeName"] == kind]


@contextmanager
def wandb_server(monkeypatch):
    """Points W&B at a new `Server`."""
    with Server() as server:
        monkeypatch.setenv("WANDB_BASE_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("WANDB_API_KEY", KEY)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
