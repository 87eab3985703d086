"""What the two models of NASA SP-8021 share: their range, their indices, and the design cases of section 3."""

from typing import Self

from dragmodel.atmosphere.interface import Atmosphere
from dragmodel.errors import InputError
from dragmodel.numerics.steps import StepSeries
from dragmodel.units import DAY, Numeric, as_array, as_choice
from dragmodel.weather import SpaceWeather
from dragmodel.weather.assumptions import FluxDays

_CASES = ("nominal", "+2sigma", "ap400")
_MEAN_DAYS = 81


class DesignAtmosphere(Atmosphere):
    """A model of SP-8021. It takes the day's F10.7, its mean over the 81 days that end with that day, and ap."""

    alt_range_km = (120.0, 1000.0)
    _flux_days = FluxDays(lag=0, before=_MEAN_DAYS - 1, after=0)

    @classmethod
    def design_case(cls, case: str, *, f107: Numeric, ap: Numeric, gradient: str | None = None) -> Self:
        """The model under one of the design cases of NASA SP-8021.

        Parameters
        ----------
        case : {"nominal", "+2sigma", "ap400"}
            The mean atmosphere; a reasonable upper one; or a surge of 6 to 12 hours, with the +2 sigma flux and an ap
            of 400.
        f107 : pair of float
            The nominal and the +2 sigma prediction of the flux, in solar flux units. It serves as both the daily and
            the mean flux.
        ap : pair of float
            The same for ap.
        gradient : str, optional
            One of `gradients`.

        Returns
        -------
        Atmosphere
            This model, under constant weather.

        Examples
        --------
        >>> model = dm.QuickLook67.design_case("nominal", f107=(107.15, 127.89), ap=(8, 17))
        >>> print(f"{model.at('1971-07-01T16:00', 30, 0, 300).rho:.1e} kg/m^3")
        2.1e-11 kg/m^3
        """
        case = as_choice(case, _CASES, "the design case")
        (nominal_flux, high_flux), (nominal_ap, high_ap) = _prediction(f107, "f107"), _prediction(ap, "ap")
        indices = ((nominal_flux, nominal_ap), (high_flux, high_ap), (high_flux, 400.0))
        flux, activity = indices[_CASES.index(case)]
        return cls(SpaceWeather.constant(f107=flux, f107_mean=flux, ap=activity), gradient)

    def _index_series(self, weather: SpaceWeather) -> dict[str, StepSeries]:
        trailing_mean = weather.f107_mean(_MEAN_DAYS).lagged(_MEAN_DAYS // 2 * DAY)
        return {"f107": weather.f107, "f107_mean": trailing_mean, "ap": weather.ap}


def _prediction(pair: Numeric, name: str) -> list[float]:
    values = as_array(pair, "", name)
    if values.shape != (2,) or values[0] > values[1]:
        raise InputError(f"{name} = {pair!r:.80} must be two predictions: the nominal, then the higher +2 sigma one")
    return values.tolist()
