"""The response of weights on a grid of directions, laid out so that the compiler vectorises over the grid."""

import numpy as np

from dfrc_sim.compiled.jit import kernel
from dfrc_sim.model.array import AntennaArray
from dfrc_sim.model.values import Complexes, Floats


def split_steering(array: AntennaArray, angles_deg: Floats) -> Floats:
    """(N, 2, L) real and imaginary parts of the steering vectors toward azimuths and elevations (L, 2)."""
    steering = array.steering(*angles_deg.T).T
    return np.ascontiguousarray(np.stack([steering.real, steering.imag], axis=1))


@kernel
def response_w(steering: Floats, weights: Complexes) -> Floats:
    """(L,) |a_l^H W|^2, for ``split_steering`` (N, 2, L) and weights (N, S)."""
    samples = steering.shape[2]
    total_w, real, imag = np.zeros(samples), np.zeros(samples), np.zeros(samples)
    for stream in range(weights.shape[1]):
        for n in range(len(weights)):
            weight = weights[n, stream]
            if weight != 0:
                cosine, sine = steering[n, 0], steering[n, 1]
                for sample in range(samples):
                    real[sample] += cosine[sample] * weight.real + sine[sample] * weight.imag
                    imag[sample] += cosine[sample] * weight.imag - sine[sample] * weight.real
        for sample in range(samples):
            total_w[sample] += real[sample] ** 2 + imag[sample] ** 2
            real[sample] = imag[sample] = 0.0
    return total_w
