"""Whether the ellipsoid can be narrower than the floor. Neither answer can make a bound wrong."""

import numpy as np

from ...model.constants import TYPICAL_FIELD, Terms
from ...model.sensors.direction import misplaced
from ...model.terms import sensor_terms
from ...parameters import Parameters
from ...parameters.clock import slack

_SIGMAS = 6.0
_CALIBRATED = 3.0  # A magnetometer's calibration is proven to about this many times its other errors.
_LARGEST_PRODUCT = 2.5e-3  # rad, of the attitude's error and the inertia's share of error
_COARSEST_WITH_GYRO = 0.04  # rad


def search_pays(parameters: Parameters) -> bool:
    """The ellipsoid narrows by remembering, and pays for products of errors, which then feed on themselves.

    Without a gyro the largest of those is the inertia's error times the rate's, which follows the attitude's.
    With a gyro whose noise is declared, the floor remembers too. The ellipsoid then still gains from a
    sensor whose bound holds its noise, since errors near opposite edges leave little room between them.
    """
    if parameters["acquisition.search"] != "auto":
        return parameters["acquisition.search"] == "always"
    if slack(parameters):  # The ellipsoid takes no delayed sample, and a clock's error spoils the field.
        return False
    sensors = sorted((sensor_terms(parameters, name) for name in parameters["sensors"]), key=_error)
    # A direction that stands still in the world needs a second one beside it.
    is_fixed = sensors[0]["reference_model"] == "sun" or sensors[0]["reference"] is not None
    limiting = sensors[is_fixed and len(sensors) > 1]
    if parameters["model"] == "gyro":
        is_white = parameters["gyro.noise"] and (limiting["noise"] or limiting["field_noise"])
        return not is_white or _error(limiting) <= _COARSEST_WITH_GYRO
    least, _, greatest = np.linalg.eigvalsh(parameters.inertia)
    share = parameters["body.inertia_scale_bound"] + parameters["body.inertia_tolerance"] * greatest / least
    return bool(_error(limiting) * share <= _LARGEST_PRODUCT)


def _error(terms: Terms) -> float:
    """About the angle to which a sensor's direction is proven."""
    field = terms["field_bound"] + _SIGMAS * terms["field_noise"] + misplaced(terms)
    unknown = terms["bias_bound"] + terms["scale_bound"] * TYPICAL_FIELD
    field += min(unknown, (_CALIBRATED - 1.0) * field)
    return terms["bound"] + _SIGMAS * terms["noise"] + field / TYPICAL_FIELD
