"""The names by which simulators, and people, say what a column is for."""

import re

RUN = r"(rep|repl|replication|replica|replicate|repetition|run|trial|chain|seed)"
SEED = re.compile(r"(random|rng)? ?seed ?(set|id|number)?")
REPLICATION = re.compile(rf"{RUN} ?(id|no|nr|num|number|index|#)?|{SEED.pattern}")

TIME = re.compile(r"(t|(sim|simulation|simulated|event)? ?(time|clock) ?(stamp)?)( ?[(\[].*)?")
_SPAN = r"([mnpu]?s|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|days?|weeks?)"
TIME_IF_RISING = re.compile(
    rf"{TIME.pattern} (in )?{_SPAN}|(sim )?{_SPAN}|now|elapsed|date ?(time)?"
)
"""These may as well be the name of a duration."""
PERHAPS_TIME = re.compile(r"(?!total|cum|sum)(.* )?(t|now|clock|time|timestamp)( .*)?")
STOPWATCH = re.compile(r"(.* )?(elapsed|wall ?(time|clock)?|cpu ?(time)?|timestamp)( .*)?")
"""How long the computer has taken."""
PERFORMANCE = re.compile(r"(speed|performance) ?[(\[][fpnu]s/day[)\]]")
"""How much simulated time the computer gets through in a day."""
EVENT = re.compile(
    r"(t |time )?(arriv(al|e|ed)|start(ed)?|begin|end(ed)?|finish|depart(ure|ed)?|exit|entry|leave)"
    r" ?(time|date|at)?"
)
"""When something happened to the customer or job that a row is about."""

STEP = re.compile(r"(time ?)?(step|tick)s?|iter(ation)?|draw|frame")
INDEX = re.compile(r"index|idx|row|obs|observation|unnamed: 0|index level 0")
AGENT = re.compile(r"(agent|turtle|particle|walker|unique) ?id|agent|who")
IDENTITY = re.compile(r"(.* |customer|job|entity|event)?id|customer|job|entity")
KIND = re.compile(
    r"(resource|station|node|site|scenario|config(uration)?|experiment|group|class|type|kind|"
    r"category|policy|variant|treatment)( ?(id|no|nr|number))?|(server|queue|machine) ?(id|no|nr)"
)
