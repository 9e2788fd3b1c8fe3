name: ensemble # a run adds the members, as in ensemble(usad+gdn)
_target_: tsadlab.models.ensemble.Ensemble
# Two or more models, each as model=NAME would run it. Change one as in +model.usad.window=9. Under `run`, a member has
# its own scaler, clip, smoothing, or setting of the budget or the recipe, by the last part of its key, as in
# +model.usad.run.max_epochs=3. The class's docstring says what else a member may be.
members: [usad, gdn, ridge_forecaster]
combine: mean # of the calibrated scores; or vote, which is 1 where most members score above all their validation scores
weights: null # for the mean, one for each member; null counts them alike
