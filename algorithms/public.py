"""The public names of `mrip.algorithms`."""

from .deletion.rule import GlynnIglehart, glynn_iglehart
from .exact.coupling import coupling_bound, coupling_time, inventory_coupling_time
from .exact.estimators import exact_estimates, quantile_interval
from .exact.finite import stationary_state
from .exact.known_ages import busy_cycle_age, geometric_age, loss_system_cycles
from .exact.times import minorisation_time, stationarity_time
from .ks.all_pairs import all_pairs_truncation
from .ks.rule import KSRule, ks_truncation
from .ks.two_sample import ks_distance
from .regenerative.estimators import ratio_estimate, regenerative_estimate
from .regenerative.transient import transient_duration

__all__ = [
    "GlynnIglehart",
    "KSRule",
    "all_pairs_truncation",
    "busy_cycle_age",
    "coupling_bound",
    "coupling_time",
    "exact_estimates",
    "geometric_age",
    "glynn_iglehart",
    "inventory_coupling_time",
    "ks_distance",
    "ks_truncation",
    "loss_system_cycles",
    "minorisation_time",
    "quantile_interval",
    "ratio_estimate",
    "regenerative_estimate",
    "stationarity_time",
    "stationary_state",
    "transient_duration",
]
