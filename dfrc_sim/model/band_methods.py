"""Which built-in methods cannot design for a band. Scenarios, which know no solver, need this too."""

from dfrc_sim.model.errors import InputError

ONE_FREQUENCY_METHODS = ("paper", "paper-refit", "fpp-sca", "exact")
BAND_METHODS = ("admm", "random", "fixed", "rzf")


def check_takes_band(method: object) -> None:
    """Refuse a built-in method that designs for one frequency only."""
    if method in ONE_FREQUENCY_METHODS:
        raise InputError(
            f"the method {method!r} designs for one frequency, and cannot take a band. "
            f"Use {', '.join(BAND_METHODS)} or a method of your own."
        )
