"""Stand-ins for Slurm's commands, on a cluster that keeps no accounting. They run an array's jobs here, in turn."""

import os
import re
import subprocess
import sys
from pathlib import Path


def install(folder, monkeypatch, max_array_size):
    """Put the commands on the PATH. Each script that `sbatch` accepts is kept in `folder` as JOB_ID.sh."""
    folder.mkdir()
    for name in ("sbatch", "srun", "squeue", "sacct", "scontrol"):
        (folder / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{__file__}" {name} "$@"\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("FAKE_SLURM", str(folder))
    monkeypatch.setenv("FAKE_SLURM_MAX_ARRAY_SIZE", str(max_array_size))


def sbatch(script):
    text = Path(script).read_text()
    size = array_size(text)
    if size and size > int(os.environ["FAKE_SLURM_MAX_ARRAY_SIZE"]):
        sys.exit("sbatch: error: Batch job submission failed: Invalid job array specification")
    job = str(len(list(state().glob("*.sh"))) + 1)
    (state() / f"{job}.sh").write_text(text)
    (state() / f"{job}.queued").touch()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.Popen([sys.executable, "-S", __file__, "work", job], **quiet)
    print(f"Submitted batch job {job}")


def work(job):
    script = state() / f"{job}.sh"
    size = array_size(script.read_text())
    for task in range(size or 1):
        in_array = {"SLURM_ARRAY_JOB_ID": job, "SLURM_ARRAY_TASK_ID": str(task)} if size else {}
        subprocess.run(["bash", script], env=os.environ | {"SLURM_JOB_ID": job} | in_array)
    (state() / f"{job}.queued").unlink()


def srun(*arguments):
    command = arguments[arguments.index("--error") + 2 :]
    os.execv(command[0], command)


def squeue(*arguments):
    job = arguments[-1].removeprefix("--jobs=")
    if not (state() / f"{job}.queued").exists():
        sys.exit("slurm_load_jobs error: Invalid job id specified")
    print(job)


def sacct(*_):
    sys.exit("Slurm accounting storage is disabled")


def scontrol(*_):
    print(f"MaxArraySize            = {os.environ['FAKE_SLURM_MAX_ARRAY_SIZE']}")


def array_size(script):
    last = re.search(r"--array=0-(\d+)", script)
    return last and int(last[1]) + 1


def state():
    return Path(os.environ["FAKE_SLURM"])


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
