"""Hydra's joblib and Slurm launchers, changed so that a killed job costs the sweep only that job."""

from hydra.core.plugins import Plugins

JOBLIB = "hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher"
SLURM = "hydra_plugins.hydra_submitit_launcher.submitit_launcher.SlurmLauncher"


def register_launchers() -> None:
    """Put ours in the place of each plugin that is installed. Call before `@hydra.main`'s function.

    Hydra takes a launcher only by a name under `hydra_plugins`. With the plugin's name, ours also get its settings.
    """
    classes = Plugins.instance().class_name_to_class
    if JOBLIB in classes:
        from .local import LocalLauncher

        classes[JOBLIB] = LocalLauncher
    if SLURM in classes:
        from .slurm import SlurmLauncher

        classes[SLURM] = SlurmLauncher
