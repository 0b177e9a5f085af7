"""The sentence for every code of an outcome. No other code writes or reads these."""

from enum import Enum

from mrip.algorithms.notes import Caveat, Obstacle
from mrip.orchestrator.study.outcome import Ending, Notice, Reason
from mrip.workers.engines.base import Shortage
from mrip.workers.models.yields import ModelNotice

_UNSTABLE = "the system may be unstable"
_NOISE = (
    "ε = {epsilon:g} is within the noise of the curve, about {noise:.2g}. Try a larger --epsilon"
)
REASONS: dict[Enum, str] = {
    Obstacle.RISING: f"the mean is still rising; {_UNSTABLE}",
    Obstacle.FALLING: "the mean is still falling; it drifts, or has a long way to drain",
    Obstacle.SETTLING: "the mean is still {moving}, but levelling off, so it needs more time",
    Obstacle.RUNNING_TOTAL: "it only ever rises, as a running total does. If it is one, {give} "
    "what each step adds to it{counting}",
    Obstacle.SPREAD_GROWING: f"the spread is still growing; {_UNSTABLE}",
    Obstacle.SPREAD_SHRINKING: "the spread is still shrinking",
    Obstacle.PERIODIC: "the replications rise and fall together, {cycle}. If it is one, "
    "{period_advice}; if not, they may share a fixed random stream",
    Obstacle.PROFILE_MOVES: "its profile keeps shifting from one period to the next, as it does if "
    "--period is slightly off. Give the exact period",
    Obstacle.FROZEN: "{count} of the {of} replications never move, while the others do. Look for a "
    "state in which the model can stick",
    Obstacle.DYING_OUT: "the replications die out one by one: {count} of the {of} have reached "
    "{value:g} and stayed there. For the level that it holds until then, restart it when it dies",
    Obstacle.ABSORBED: "it {moved} to {value:g} and stayed there{saturated}",
    Obstacle.HEAVY_TAILS: "at this length its tails look too heavy for its {estimate} to have an "
    "interval. Its quantiles can have one, as with --estimate q0.5,q0.9",
    Obstacle.REPLICATIONS_DISAGREE: "the replications have settled in different places. There may "
    "be several steady states, or one that takes far longer to cross. If each draws an input that "
    "is uncertain, make that a parameter and use `mrip sensitivity`",
    Obstacle.TOO_SHORT: "the run is too short beside its transient or its correlation time",
    Obstacle.UNSEEN: "{after}{subject} never left {value:g}, which may hide a rare event{bound}",
    Obstacle.UNSIZED: "{after}it never left {value:g}. The chance that it would is under "
    "{chance:.2g}, but nothing shows how far it would go, so its mean has no interval{bound}. If "
    "only the chance matters, estimate {flag}",
    Obstacle.THIN_TAIL: "too few values lie beyond its {estimate} for that to have an interval",
    Obstacle.RARE: "{subject} left its usual value only about {events} time(s), and a rare "
    "event must be seen {needed} times",
    Reason.STATIONARY: "stationary",
    Reason.PRECISE: "stationary, and as precise as asked",
    Reason.NOT_YET_STATIONARY: "no steady state established yet",
    Reason.NOT_YET_PRECISE: "stationary, and not yet precise",
    Reason.IMPRECISE: "stationary, but {limit} came before the precision. {advice}",
    Reason.IMPRECISE_NEAR_ZERO: "stationary, but {limit} came before the precision. {advice}, or "
    "--abs-precision, since the answer may be zero",
    Reason.TOO_NEAR_ZERO: "its {estimate} is too close to zero for a relative precision. Use "
    "--abs-precision",
    Reason.TOO_LITTLE_DATA: "stationary, but by {limit} the interval rests on too little data. "
    "{advice}",
    Reason.BELOW_LEAST_LENGTH: "it looks steady, but the run is below its minimum length",
    Reason.NOTHING_IN_COMMON: "the replications have too few observations in common",
    Obstacle.OVERFLOW: "its values are too large; rescale them",
    Reason.UNDERFLOW: "its values are too small; rescale them",
    Reason.NO_WEIGHT: "every observation has a weight of 0",
    Reason.NOT_YET_SCOUTED: "stationary and precise so far, but not yet checked further ahead",
    Reason.SHORT_OF_CHANGE: "it looks steady so far",
    Reason.CYCLE: "it rises and falls regularly, {cycle}. If it is one, {period_advice}",
    Reason.REPLICATED: "estimated from independent replications",
    Reason.AS_PRECISE: "as precise as asked",
    Reason.NOT_YET_REPLICATED: "more replications are needed",
    Reason.FEW_REPLICATIONS: "{limit} came before the precision, or before there were enough "
    "replications for its skewness{forecast}. {advice}",
    Reason.TOO_SKEWED: "by {limit}, its results are too skewed for so few{forecast}. {advice}",
    Reason.SELDOM_RECORDED: "only {count} replication(s) recorded it, which is too few",
    ModelNotice.UNFINISHED: "{count:,} were still waiting at the end of the {replications:,} "
    "replications, and were never served: beyond the end the model stopped, failed or went on "
    "without them. Let it serve everyone who is waiting, or let them give up",
    Reason.EXACT: "known exactly, from the parameters",
    Reason.NO_SOURCE: "it is derived from {source}, which has no estimate",
    Reason.SOURCE_LAGS: "it is derived from an output that has not converged",
    Reason.DIVISOR_NEAR_ZERO: "it divides by something too near 0: the divisor, from {divisor}, "
    "lies between {low:.3g} and {high:.3g}. Derive a difference or the inverse ratio instead",
    Reason.NO_VALUE: "its expression has no finite value somewhere within the intervals of its "
    "measures. Look for a root of something near 0",
    Reason.MANY_STATES: "it visits too many states for Glynn-Iglehart deletion; try --method ks",
    Reason.LATE_HITS: "{count} replication(s) reached their target state late or never",
    Reason.LARGE_DELETION: "the deleted share, {share:.1%}, is not yet small and shrinking",
    Reason.TRANSIENT_KEPT: "what it keeps still shows the transient",
    Reason.NO_REGENERATION: "it never regenerated. Yield mrip.REGENERATE, or name a state in "
    "--regenerate-at",
    Reason.NO_RECURRENCE: "the state {state!r} never recurred. Name one that does in "
    "--regenerate-at",
    Reason.OPEN_CYCLES: "{count} replication(s) did not come back to a regeneration; it may be "
    "unstable",
    Reason.FEW_CYCLES: "there are only {count} cycles, and {needed} are needed",
    Reason.UNLIKE_CYCLES: "its cycles are not independent and alike, so it does not start afresh "
    "at them",
    Reason.OSCILLATING: "the mean keeps oscillating: the cycles are periodic, or nearly so",
    Reason.WITHIN_NOISE: _NOISE + ", or a longer --length",
    Reason.WITHIN_NOISE_OF_DELAYS: _NOISE + ", or more --replications",
}
# What ended an output short of its goal, and what to try.
LIMITS = {
    Ending.LENGTH: ("that length", "Try a longer one"),
    Ending.MAX_LENGTH: ("--max-length", "Try a higher --max-length"),
    Ending.MAX_TIME: ("--max-time", "Try a higher --max-time"),
    Ending.DEFAULT_LIMIT: ("the default limit", "A higher --max-length would let it run on"),
    Ending.REPLICATIONS: ("the last replication", "Try more --replications"),
    Ending.MAX_REPLICATIONS: ("the limit on replications", "Try a higher --max-replications"),
    Ending.LAST_RECORDED: ("the last replication", "Record more replications"),
    Ending.RETIRED: ("the end of its part in the comparison", "For more, give it to `mrip run`"),
    Ending.TIMEOUT: ("the timeout", "Try a longer --timeout"),
    Ending.MODEL_ENDED: (
        "the model's end",
        "Let the model run for longer, or for ever. If each run is meant to end, give --until end",
    ),
    Ending.STUCK: ("the point where another output stuck", "Mend that, or use --only"),
    Ending.SILENT: (
        "the point where it fell silent",
        "Have the model keep giving it, or use --only",
    ),
}
# A longer run is no remedy for these.
INCURABLE = (
    Obstacle.PERIODIC,
    Reason.CYCLE,
    Obstacle.RUNNING_TOTAL,
    Obstacle.FROZEN,
    Obstacle.DYING_OUT,
    Reason.NO_SOURCE,
)
SELDOM = (Obstacle.RARE, Obstacle.UNSEEN, Obstacle.UNSIZED, Obstacle.THIN_TAIL)
DATA = {Ending.END_OF_DATA: "data", Ending.END_OF_DATA_ANALYSED: "data analysed"}
WARNINGS: dict[Enum, str] = REASONS | {
    Caveat.CONSTANT: "it never left {value:g} in the data kept, so its interval has no width",
    Caveat.WARMUP_TOO_SHORT: "the data show a transient after the given warm-up, so more must be "
    "deleted",
    Notice.TRANSIENT_AFTER_START: "the data show a transient after the stationarity time, so check "
    "what was vouched for",
    Notice.FEW_REPLICATIONS: "the KS rule is weak with under {advised} replications",
    Notice.MODEL_ENDED: "the model ended by itself; this is as far as it all went",
    Notice.SILENT: "it fell silent, and was analysed as far as it went",
    Notice.TINY_ARRAYS: "each small array counts as consecutive observations; for several outputs, "
    "yield a dict",
    Notice.LARGE_ARRAYS: "the {size:,} values of each yield count as consecutive observations. If "
    "they are all of one instant, as of many walkers or agents, yield their mean",
    Notice.SCOUT_ENDED: "the model ended by itself in the scout, which ran further than the others",
    Notice.ONLY_IN_SCOUT: "the output {name} came only in the scout, which ran further than the "
    "others, so it is left out. To wait for it, give --min-length {name}=STEPS",
    Notice.FEW_DELAYS: "the duration rests on one delay from each replication, so its interval is "
    "rough. Raise --replications, or if the model starts afresh, mark a cycle before its first "
    "record",
    Notice.FEW_DRAWS: "{error}",
    Notice.UNEQUAL_LENGTHS: "the replications have from {shortest:,.10g} ({which}) to "
    "{longest:,.10g} {unit}. The same length of each is analysed, which leaves out {percent:.3g}% "
    "of the data",
    Notice.LAYOUT: "{guess}",
    Notice.LEFT_OUT: "{what}",
    Notice.NO_EFFECT: "{parameter} changed nothing in any replication. Check its spelling, and "
    "that the model uses it",
    Notice.FEW_DIFFER: "its difference from the baseline is unpaired, since too few replications "
    "differ to show how far they may",
    Notice.UNPAIRED: "no column of seeds, or seed set, shows that the scenarios had the same "
    "random numbers, so their differences are unpaired",
    Notice.NO_DISTRIBUTION: "it has no distribution here, which needs whole numbers and at most "
    "1,000 different ones. Ask for quantiles or shares, such as q0.9 and above5",
    Notice.NO_PRECISION: "the precision does not apply to the parts of a distribution. Name those "
    "that matter, as in --estimate distribution,at0",
    Notice.FEW_TO_END: "with under {advised} replications, an interval holds only if their results "
    "are close to normal",
    Notice.SWING_UNSTEADY: "no steady state was found with {input}={at:.6g}, so that swing has no "
    "difference. For the reason, give it to `mrip run`",
    Notice.SWING_IMPRECISE: "with {input}={at:.6g} it did not converge, so that difference is "
    "rough or missing. For the reason, give it to `mrip run`",
    Notice.NOISY_DRAWS: "much of its spread over the draws is simulation noise, so the interval "
    "for the real system is wider than it need be. Giving each purpose its own random stream helps",
    Notice.ABSENT: "{count:,} replication(s) had no record of it, and are left out of its mean",
    ModelNotice.UNTIL_SET_ASIDE: "the model's own call of run handed it to mrip, and its `until` "
    "was set aside. To end each replication there, give --until",
    ModelNotice.ABSENT: "{count:,} of its values in {replications:,} replications were NaN or "
    "None. They are left out, so its estimates are of the rest",
    ModelNotice.GAVE_UP: "some requests gave up, and the wait is of those that were served. "
    "For their share, name {share} in --only",
    ModelNotice.MORE_OUTPUTS: "{pointers}",
    ModelNotice.LATE_LEVEL: "it has no level until its first record, so the time before is left "
    "out. Record its starting value",
    Shortage.FEW_CPUS: "{wanted} workers were asked for; {free} CPUs are free",
    Shortage.IDLE_CPUS: "the cluster has {free} free CPUs but only {replications} replications; "
    "-p {free} would use them all",
}
# In a result, a warning's code is its name in lower case, except for these.
PUBLIC_CODES: dict[Enum, str] = {
    Obstacle.UNSEEN: "rare_event",
    Obstacle.UNSIZED: "rare_event",
    Notice.FEW_DIFFER: "unpaired",
    Obstacle.RARE: "rare_event",
    Obstacle.ABSORBED: "rare_event",
    Obstacle.THIN_TAIL: "rare_event",
    Notice.FEW_TO_END: "few_replications",
    Notice.SCOUT_ENDED: "model_ended",
    Notice.ONLY_IN_SCOUT: "left_out",
    Notice.TRANSIENT_AFTER_START: "warmup_too_short",
}
