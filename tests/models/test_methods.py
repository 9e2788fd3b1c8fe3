"""Each detector keeps what makes it that method, checked against its formulas or an independent implementation."""

import math

import numpy as np
import pytest
import torch
from sklearn.decomposition import PCA
from sklearn.neighbors import NearestNeighbors
from sklearn.svm import SVR
from torch.distributions import Categorical, MixtureSameFamily, MultivariateNormal, Normal, kl_divergence
from torch.nn.functional import mse_loss
from torch.testing import assert_close

from tsadlab import models
from tsadlab.models.deep.anomaly_transformer import discrepancy
from tsadlab.models.deep.dagmm import estimate_mixture, mixture_energy
from tsadlab.models.deep.mscred import AttentiveConvLSTM
from tsadlab.models.deep.omni_anomaly import PlanarFlows
from tsadlab.models.deep.support_vectors import SupportVectorRegression
from tsadlab.models.deep.thoc import DilatedLSTM


def windows_for(detector, batch=6):
    return torch.rand(batch, detector.window, detector.features)


def gradients(loss, detector):
    names, parameters = zip(*detector.named_parameters(), strict=True)
    found = torch.autograd.grad(loss, parameters, retain_graph=True, materialize_grads=True)
    return dict(zip(names, found, strict=True))


class TestLSTMVAE:
    def test_each_step_has_a_latent_and_ignores_later_steps(self):
        vae = models.LSTMVAE(3, window=7, latent=2)
        windows = windows_for(vae)
        latents, _ = vae.encode(windows)
        assert latents.shape == (6, 7, 2)
        assert_close(vae.decode(vae.encode(windows[:, :4])[0])[0], vae.decode(latents)[0][:, :4])

    def test_the_prior_mean_moves_with_progress(self):
        vae = models.LSTMVAE(3, window=3, latent=2).eval()
        windows = windows_for(vae)
        mean, log_variance = vae.encode(windows)
        prior = Normal(torch.tensor([[0.0, -1], [0, 0], [0, 1]]), 1)
        expected = kl_divergence(Normal(mean, (log_variance / 2).exp()), prior).sum(2).mean()
        assert_close(vae.losses(windows)["kl"], expected)

    @torch.no_grad()
    def test_the_state_dependent_threshold_evens_out_the_scores_of_normal_windows(self):
        vae = models.LSTMVAE(3, window=4)
        windows = 3 * torch.randn(200, 1, 1).expand(-1, 4, 3)
        before = vae.score(windows)
        vae.calibrate(windows.split(16), [])
        assert vae.score(windows).std() < before.std()

    def test_the_regression_agrees_with_scikit_learn(self):
        points = torch.rand(300, 2) * 3
        targets = 5 + (2 * points[:, 0]).sin() * points[:, 1] + 0.1 * torch.randn(300)
        ours = SupportVectorRegression(2)
        ours.fit(points, targets)
        theirs = SVR(C=1, epsilon=0.2, gamma=2.5).fit(points, targets).predict(points)
        assert np.abs(ours(points).numpy() - theirs).mean() < 0.01


class TestGDN:
    def test_each_sensor_attends_to_itself_and_the_most_similar(self):
        gdn = models.GDN(7, neighbors=3)
        attention = gdn.attention(torch.rand(4, 7, 5))
        similarity = torch.cosine_similarity(gdn.embeddings[:, None], gdn.embeddings, dim=2)
        top = similarity >= similarity.topk(3).values[:, -1:]
        assert top.diagonal().all()
        assert torch.equal(attention > 0, top.expand(4, 7, 7))
        assert_close(attention.sum(2), torch.ones(4, 7))

    def test_a_forecast_depends_on_exactly_the_neighbours(self):
        gdn = models.GDN(7, neighbors=3).eval()
        jacobian = torch.autograd.functional.jacobian(lambda past: gdn(past[None])[0], torch.rand(7, 5))
        assert torch.equal(jacobian.any(2), gdn.graph())

    @torch.no_grad()
    def test_the_score_is_the_largest_smoothed_robust_deviation(self):
        gdn = models.GDN(3, lags=2, smoothing=4).eval()
        validation, windows = windows_for(gdn, 101), windows_for(gdn)
        gdn.calibrate([], validation.split(32))

        def errors(batch, step):
            return (batch[:, step] - gdn(batch[:, step - 2 : step].mT)).abs()

        lower, median, upper = errors(validation, 5).quantile(torch.tensor([0.25, 0.5, 0.75]), dim=0)
        deviations = [(errors(windows, step) - median) / (upper - lower + 0.01) for step in range(2, 6)]
        assert_close(gdn.score(windows), torch.stack(deviations).mean(0).amax(1))


class TestAnomalyTransformer:
    @pytest.fixture
    def transformer(self):
        return models.AnomalyTransformer(3, window=9, width=8, heads=2, layers=2)

    def test_associations_are_distributions_and_the_prior_is_a_gaussian_on_the_diagonal(self, transformer):
        layer, hidden, steps = transformer.layers[0], torch.randn(4, 9, 8), torch.arange(9.0)
        _, prior, series = layer(hidden)
        sigma = 3 ** (torch.sigmoid(5 * layer.prior_scale(hidden).mT) + 1e-5) - 1
        density = Normal(steps[:, None], sigma[..., None]).log_prob(steps).exp()
        assert_close(prior, density / density.sum(3, keepdim=True))
        assert_close(series.sum(3), torch.ones(4, 2, 9))

    def test_one_backward_pass_gives_the_gradients_of_the_two_phases(self, transformer):
        windows = windows_for(transformer)
        rebuilt, associations = transformer(windows)

        def symmetric_kl(p, q):
            log_ratio = (p + 1e-4).log() - (q + 1e-4).log()
            return ((p * log_ratio).sum(3) + (q * -log_ratio).sum(3)).mean()

        error = mse_loss(rebuilt, windows)
        maximise = gradients(error - 3 * sum(symmetric_kl(p.detach(), s) for p, s in associations) / 2, transformer)
        minimise = gradients(error + 3 * sum(symmetric_kl(p, s.detach()) for p, s in associations) / 2, transformer)
        ours = gradients(transformer.losses(windows)["loss"], transformer)
        assert_close(ours, {name: maximise[name] + minimise[name] for name in ours}, rtol=1e-3, atol=1e-5)
        assert ours["layers.1.prior_scale.weight"].any()
        assert not maximise["layers.1.prior_scale.weight"].any()

    def test_the_weights_sum_to_1_and_favour_a_small_discrepancy(self, transformer):
        windows = windows_for(transformer)
        rebuilt, associations = transformer(windows)
        weights = transformer.score_steps(windows).scores / (windows - rebuilt).square().mean(2)
        assert_close(weights.sum(1), torch.ones(6))
        assert torch.equal(weights.argmax(1), discrepancy(associations).argmin(1))


class TestDAGMM:
    @pytest.mark.parametrize("components", [1, 3])
    def test_the_energy_is_the_negative_log_density_of_the_weighted_moments(self, components):
        points, memberships = torch.randn(200, 3), torch.randn(200, components).softmax(1)
        means = torch.stack([weights @ points / weights.sum() for weights in memberships.T])
        covariances = torch.stack([points.T.cov(correction=0, aweights=weights) for weights in memberships.T])
        mixture = MixtureSameFamily(Categorical(memberships.mean(0)), MultivariateNormal(means, covariances))
        energy = mixture_energy(points, *estimate_mixture(points, memberships))
        assert_close(energy, -mixture.log_prob(points), rtol=1e-3, atol=0)

    def test_an_input_of_zeros_has_finite_gradients(self):
        dagmm = models.DAGMM(5)
        found = gradients(dagmm.losses(torch.zeros(4, 1, 5))["loss"], dagmm)
        assert all(gradient.isfinite().all() for gradient in found.values())


class TestOmniAnomaly:
    @pytest.fixture
    def omni(self):
        return models.OmniAnomaly(4, window=6, hidden=8, flows=3, transition_std=0.5)

    def test_each_latent_depends_on_the_one_before(self, omni):
        windows, noise = windows_for(omni), torch.zeros(6, 6, 3)
        nudged = noise.index_fill(1, torch.tensor(2), 1)
        moved = (omni.posterior(windows, nudged)[0] != omni.posterior(windows, noise)[0]).any(2).any(0)
        assert moved[:4].tolist() == [False, False, True, True]

    def test_the_posterior_density_follows_from_the_change_of_variables(self, omni):
        window, noise = windows_for(omni, 1), torch.randn(18)
        jacobian = torch.autograd.functional.jacobian(
            lambda draws: omni.posterior(window, draws.view(1, 6, 3))[0].flatten(), noise
        )
        expected = Normal(0, 1).log_prob(noise).sum() - jacobian.slogdet().logabsdet
        assert_close(omni.posterior(window, noise.view(1, 6, 3))[1].sum(), expected)

    def test_the_flows_stay_invertible_and_know_their_determinant(self):
        flows, point = PlanarFlows(3, 4), torch.randn(3) / 10
        flows.directions.data = -2 * flows.normals.data
        determinant = torch.autograd.functional.jacobian(lambda z: flows(z)[0], point).det()
        assert_close(flows(point)[1], determinant.log(), rtol=1e-3, atol=1e-4)

    def test_the_prior_is_a_kalman_filter(self, omni):
        latents = torch.randn(2, 6, 3)
        state, variance, expected = torch.zeros(2, 3), 1.0, []
        for latent in latents.unbind(1):
            expected.append(Normal(state, math.sqrt(variance + 1)).log_prob(latent).sum(1))
            gain = variance / (variance + 1)
            state, variance = state + gain * (latent - state), (1 - gain) * variance + 0.5**2
        assert_close(omni.log_prior(latents), torch.stack(expected, 1))

    def test_the_loss_reaches_every_weight_and_responds_to_the_prior(self, omni):
        windows = windows_for(omni)

        def loss(transition_std):
            torch.manual_seed(1)
            omni.transition_std = transition_std
            return omni.losses(windows)["loss"]

        assert all(gradient.any() for gradient in gradients(loss(1), omni).values())
        assert loss(100) > loss(1) + 1


class TestMSCRED:
    def test_signatures_are_mean_products_that_end_at_each_frame(self):
        mscred = models.MSCRED(4, filters=1)
        windows = windows_for(mscred, 1)
        signatures = mscred.signatures(windows)[0]
        assert signatures.shape == (5, 3, 4, 4)
        for frame, end in enumerate(range(60, 101, 10)):
            for matrix, scale in zip(signatures[frame], (10, 30, 60), strict=True):
                assert_close(matrix, sum(row.outer(row) for row in windows[0, end - scale : end]) / scale)

    @pytest.mark.parametrize("features", [25, 38, 51, 55])
    def test_the_reconstruction_has_the_size_of_the_input_and_the_score_is_a_count(self, features):
        mscred = models.MSCRED(features, filters=1)
        windows = windows_for(mscred, 2)
        assert mscred(mscred.signatures(windows)).shape == (2, 3, features, features)
        assert all(count in range(1, features**2 + 1) for count in mscred.score(windows).tolist())

    def test_on_single_pixels_the_memory_is_an_lstm_with_attention(self):
        memory, lstm, maps = AttentiveConvLSTM(3), torch.nn.LSTM(3, 3, batch_first=True), 3 * torch.randn(2, 5, 3)
        gate_order = torch.arange(12).view(4, 3)[[0, 1, 3, 2]].flatten()
        lstm.weight_ih_l0.data = memory.from_input.weight[gate_order, :, 0, 0]
        lstm.weight_hh_l0.data = memory.from_state.weight[gate_order, :, 0, 0]
        lstm.bias_ih_l0.data, lstm.bias_hh_l0.data = torch.tensor([0.0, 1, 0, 0]).repeat_interleave(3), torch.zeros(12)
        states, _ = lstm(maps)
        weights = (states @ states[:, -1, :, None] / 5).softmax(1)
        assert_close(memory(maps[..., None, None])[..., 0, 0], (weights * states).sum(1))


class TestTHOC:
    @pytest.fixture
    def thoc(self):
        return models.THOC(3, window=10, hidden=8, centers=(4, 3, 2))

    def test_a_dilated_level_sees_every_skip_th_step_before_it(self):
        level, steps = DilatedLSTM(2, 4, skip=3), torch.rand(2, 10, 2, requires_grad=True)
        level(steps)[1, 7].sum().backward()
        assert steps.grad.any(2).nonzero().tolist() == [[1, 1], [1, 4], [1, 7]]

    def test_assignments_and_relevance_sum_to_1(self, thoc):
        windows = windows_for(thoc)
        assert_close(thoc.assign(torch.randn(5, 8), 1).sum(1), torch.ones(5))
        _, relevance = thoc.cluster(thoc(windows))
        assert_close(relevance.sum(2), torch.ones(6, 10))

    def test_the_manuals_weights_give_12_times_the_loss_of_timesead_at_centres_of_unit_length(self):
        thoc = models.THOC(3, window=10, hidden=8, orthogonality_weight=1 / 3, forecast_weight=120)
        for centers in thoc.centers:
            centers.data = torch.nn.functional.normalize(torch.rand(6, 8))
        windows = windows_for(thoc)
        fused, relevance = thoc.cluster(thoc(windows))
        # The port halves the distance, and takes means over the centres and over their pairs.
        distance = (relevance * (1 - torch.cosine_similarity(fused, thoc.centers[-1], dim=3)) / 2).mean()
        orthogonality = sum(mse_loss(centers @ centers.T, torch.eye(6)) for centers in thoc.centers) / 3
        losses = thoc.losses(windows)
        assert_close(losses["loss"], 12 * (distance + orthogonality + 10 * losses["forecast"]))

    def test_only_the_direction_of_a_centre_matters_to_the_score(self, thoc):
        windows = windows_for(thoc)
        before = thoc.score(windows)
        for centers in thoc.centers:
            centers.data *= 1 + 5 * torch.rand(len(centers), 1)
        assert_close(thoc.score(windows), before)

    def test_the_distance_reaches_every_level(self, thoc):
        found = gradients(thoc.losses(windows_for(thoc))["distance"], thoc)
        assert all(gradient.any() != name.startswith("forecasts") for name, gradient in found.items())


class TestSimpleBaselines:
    def test_sensor_range_measures_the_worst_excursion(self):
        detector = models.SensorRange(2)
        detector.calibrate([torch.tensor([[[0.0, 5]]]), torch.tensor([[[1.0, 6]]])], [])
        assert detector.score(torch.tensor([[[0.5, 5.5]], [[3, 4]], [[1, 2]]])).tolist() == [0, 2, 3]

    def test_nearest_neighbor_agrees_with_scikit_learn(self):
        detector = models.NearestNeighbor(3, window=2)
        train, windows = windows_for(detector, 9000), windows_for(detector, 50)
        detector.calibrate(train.split(1000), [])
        distances, _ = NearestNeighbors(n_neighbors=1).fit(train.flatten(1)).kneighbors(windows.flatten(1))
        assert detector.score(windows).numpy() == pytest.approx(distances[:, 0], rel=1e-4)

    def test_pca_error_agrees_with_scikit_learn(self):
        detector = models.PCAError(6, variance=0.9)
        train, rows = torch.randn(500, 6) * torch.arange(6) + 2, torch.randn(20, 6).numpy()
        detector.calibrate(train[:, None].split(100), [])
        pca = PCA(0.9).fit(train.numpy())
        expected = np.square(rows - pca.inverse_transform(pca.transform(rows))).sum(1)
        assert detector.score(torch.from_numpy(rows)[:, None]).numpy() == pytest.approx(expected, rel=1e-3)
