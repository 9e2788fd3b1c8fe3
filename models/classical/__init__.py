"""The baselines of TSB-UAD (Paparrizos et al., PVLDB 2022). Those that need an extra say so when they are built.

The methods are known here through TSB-UAD's code, and not from their own papers. Under either recipe they differ from
it in these ways:

- The split is the dataset's, not the first 10%. Only test rows are evaluated, and no window runs from training into
  test rows. `data=tsb data.score_training_rows=true` scores a file whole where its name gives the split.
- Scores are not stretched to [0, 1] or z-scored at the end, which changes no ranking within a series.
- Every method is seeded.
- The networks shuffle their windows, validate on `data.validation` and keep their best epoch.

Where a recording is short, the networks get a window that is padded with its first row. The others give the median
validation score to the steps before the first whole window, because a padded window has a shape that no real one has,
and would top their scores. They warn of a test recording that is shorter than the window, and of training data that is,
which they pad.

A method that scores each channel alone gives a step the largest of its channels' scores. Each is first expressed in
standard deviations above that channel's median, both taken from the validation rows. A channel's deviation is raised to
at least a tenth of the mean over channels, so that a quiet one cannot swamp the rest.

A centred score looks half a window ahead, and a backfilled one not at all. At the start of a recording both look a
whole window ahead, which is the number that a run reports. Under `recipe.fit_on=train_and_test`, a checkpoint is fitted
again on its training rows and on whatever test data it is given. All but the networks and POLY take that setting.
"""

from .autoencoder import Autoencoder
from .cnn_forecaster import CNNForecaster
from .iforest import IForest
from .kmeans import KMeans
from .lof import LOF
from .lstm_forecaster import LSTMForecaster
from .matrix_profile import MatrixProfile
from .ocsvm import OCSVM
from .pca import PCA
from .poly import POLY
from .sand import SAND

__all__ = [
    "LOF",
    "OCSVM",
    "PCA",
    "POLY",
    "SAND",
    "Autoencoder",
    "CNNForecaster",
    "IForest",
    "KMeans",
    "LSTMForecaster",
    "MatrixProfile",
]
