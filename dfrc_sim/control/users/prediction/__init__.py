"""Predicts each user's channel from its past soundings alone, and says how wrong that is likely to be.

Soundings are turned into beams, in each of which only a few paths, and so a few Doppler shifts, are heard. Each beam
gets an autoregression y_t = sum_k c_k y_(t-k), fitted by forward-backward least squares and drawn toward the one that
fits all beams together. It smooths the newest soundings, runs ahead, and is interpolated between periods. The newest
sounding is held while there are too few, and whenever the fit does not clearly beat holding.

Over a band, the autoregression that fits all subbands together serves them all: see ``subbands`` and ``band_forecast``.
"""
