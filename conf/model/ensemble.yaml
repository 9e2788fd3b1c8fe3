name: ensemble # a run adds the members, as in ensemble(usad+gdn)
_target_: tsadlab.models.ensemble.Ensemble
# Any models, each as model=NAME would run it. Change one as in +model.usad.window=9 or +model.usad.run.max_epochs=3.
members: [usad, gdn, ridge_forecaster]
combine: mean # of the calibrated scores; or vote, which is 1 where most members score above all their validation scores
weights: null # for the mean, one for each member; null counts them alike
