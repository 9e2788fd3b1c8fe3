"""The baselines of TSB-UAD (Paparrizos et al., PVLDB 2022). Those that need an extra say so when they are built."""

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
