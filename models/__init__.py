"""Anomaly detectors. Each is a `Detector`, assembled from its file in `conf/model`."""

from .auto.detector import Auto
from .baselines.input_norm import InputNorm
from .baselines.nearest_neighbor import NearestNeighbor
from .baselines.pca_error import PCAError
from .baselines.position import Position
from .baselines.random_scores import RandomScores
from .baselines.ridge_forecaster import RidgeForecaster
from .baselines.sensor_range import SensorRange
from .baselines.standard_norm import StandardNorm
from .baselines.untrained_lstm_ae import UntrainedLSTMAE
from .deep.anomaly_transformer import AnomalyTransformer
from .deep.axon_ad import AxonAD
from .deep.dagmm import DAGMM
from .deep.gdn import GDN
from .deep.lstm_ae import LSTMAE
from .deep.lstm_vae import LSTMVAE
from .deep.mscred import MSCRED
from .deep.mtad_gat import MTADGAT
from .deep.omni_anomaly import OmniAnomaly
from .deep.paano import PaAno
from .deep.stream_vae import StreamVAE
from .deep.telemanom import Telemanom
from .deep.thoc import THOC
from .deep.timesnet import TimesNet
from .deep.tranad import TranAD
from .deep.usad import USAD
from .detector import Detector, ModelError, StepScores
from .estimator import Estimator
from .series import SeriesDetector
from .states import RowScores

__all__ = [
    "DAGMM",
    "GDN",
    "LSTMAE",
    "LSTMVAE",
    "MSCRED",
    "MTADGAT",
    "THOC",
    "USAD",
    "AnomalyTransformer",
    "Auto",
    "AxonAD",
    "Detector",
    "Estimator",
    "InputNorm",
    "ModelError",
    "NearestNeighbor",
    "OmniAnomaly",
    "PCAError",
    "PaAno",
    "Position",
    "RandomScores",
    "RidgeForecaster",
    "RowScores",
    "SensorRange",
    "SeriesDetector",
    "StandardNorm",
    "StepScores",
    "StreamVAE",
    "Telemanom",
    "TimesNet",
    "TranAD",
    "UntrainedLSTMAE",
]
