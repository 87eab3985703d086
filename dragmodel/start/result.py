"""What a run starts from."""

from dataclasses import dataclass, field, replace

from dragmodel.atmosphere import Atmosphere
from dragmodel.atmosphere.catalogue import get_default_atmosphere
from dragmodel.drag import Drag
from dragmodel.earth.ephemeris import Ephemeris
from dragmodel.earth.spacecraft_data import PlannedBurn, SpacecraftData
from dragmodel.earth.state import State
from dragmodel.errors import Diagnostic
from dragmodel.estimation import Fit
from dragmodel.forces import Force
from dragmodel.inputs.spacecraft import copy_cd_correction, missing_body
from dragmodel.propagation.description import describe_forces
from dragmodel.spacecraft import Body
from dragmodel.units import Floats


@dataclass(frozen=True, eq=False)
class Start:
    """A state to start from, with all that its source says about the spacecraft. `start_from` makes one.

    Attributes
    ----------
    state : State
        Where the run starts.
    covariance : ndarray, shape (6, 6), or None
        Of `state`, in the GCRF, in m and m/s: the file's, or that of a fit.
    drift_m_day : float or None
        How good the state is: the standard deviation along the track after a day, in metres, from the error of the
        semi-major axis a alone, which is 1.5 n sigma_a t. The error of the drag comes on top of it.
    body : Body or None
        The spacecraft with its mass at the start, if anything describes it.
    body_source : {"given", "stated", "fitted", "bstar", ""}
        Whether the body is the caller's, a file's or an earlier run's, a fit's, or derived from BSTAR.
    stated : SpacecraftData
        What the file says of `mass_kg`, `drag_area_m2`, `cd`, `radiation_area_m2` and `cr`.
    cd_sigma : float or None
        The standard deviation of a fitted `body.cd`.
    burns : tuple of Force
        The manoeuvres that the file plans from the start on. Add them to the forces of a run.
    earlier_burns : tuple of Force
        Those before the start, which a run back in time must undo.
    forces : list of Force, or None
        If the input was a `Fit`, a `Prediction` or an `Arc` with drag, the forces that continue it, acting on `body`.
        They already hold the manoeuvres.
    fit : Fit or None
        The fit that `state` comes from: the input itself, or one made to noisy fixes.
    name, object_id : str
        The satellite's name and its international designator.
    norad_id : int or None
        Its catalogue number.
    sources : tuple of (str, str)
        The name and SHA-256 of each file that was read.
    notes : tuple of Diagnostic
        What was taken, assumed or left unused; the same text as the warning.
    atmosphere : Atmosphere
        The atmosphere for the run: the caller's, the one in which the input's Cd holds, or the default.
    full_covariance : ndarray, shape (7, 7) or (8, 8), or None
        `covariance` extended by Cd and by the density's present error, if the input has them. As the `covariance` of
        `propagate`, it continues the input's uncertainty with its correlations.
    planned_burns : tuple of PlannedBurn
        The values from which `burns` and `earlier_burns` were built.

    Examples
    --------
    >>> start = dm.start_from(dm.State.from_elements("2024-03-01", 6878e3), mass_kg=4, area_m2=0.03)
    >>> start.body, start.body_source
    (Cannonball(mass_kg=4, area_m2=0.03, cd=2.4, cr=1.3), 'given')
    """

    state: State
    covariance: Floats | None = field(default=None, repr=False)
    drift_m_day: float | None = None
    body: Body | None = None
    body_source: str = ""
    stated: SpacecraftData = field(default_factory=SpacecraftData, repr=False)
    cd_sigma: float | None = field(default=None, repr=False)
    burns: tuple[Force, ...] = ()
    earlier_burns: tuple[Force, ...] = field(default=(), repr=False)
    forces: list[Force] | None = field(default=None, repr=False)
    fit: Fit | None = field(default=None, repr=False)
    name: str = ""
    object_id: str = field(default="", repr=False)
    norad_id: int | None = field(default=None, repr=False)
    sources: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    notes: tuple[Diagnostic, ...] = field(default=(), repr=False)
    atmosphere: Atmosphere = field(default_factory=get_default_atmosphere, repr=False)
    full_covariance: Floats | None = field(default=None, repr=False)
    planned_burns: tuple[PlannedBurn, ...] = field(default=(), repr=False)

    @property
    def ephemeris(self) -> Ephemeris:
        """The state as an `Ephemeris` of one row, with its covariance, its spacecraft and its manoeuvres."""
        return Ephemeris(
            self.state.epoch[None],
            self.state.r[None],
            self.state.v[None],
            name=self.name,
            object_id=self.object_id,
            norad_id=self.norad_id,
            covariance=None if self.covariance is None else self.covariance[None],
            spacecraft=self._describe_spacecraft(),
            planned_burns=self.planned_burns,
        )

    def _describe_spacecraft(self) -> SpacecraftData:
        """Return the values of `body`, which differ from `stated` after an override."""
        if self.body is None:
            return self.stated
        forces = self.forces or [Drag(self.atmosphere, self.body)]
        spacecraft = describe_forces(forces, self.state.epoch, self.full_covariance)["spacecraft"]
        provenance = replace(spacecraft.provenance, cd_sigma=self.cd_sigma)
        spacecraft = replace(spacecraft, mass_kg=self.body.mass_kg, provenance=provenance)
        return copy_cd_correction(spacecraft, self.body, self.stated)

    def require_body(self) -> Body:
        """Return the spacecraft, or raise an `InputError` that names what is missing.

        Returns
        -------
        Body
            The same as `body`.
        """
        if self.body is None:
            raise missing_body(self.stated.mass_kg, self.stated.drag_area_m2)
        return self.body
