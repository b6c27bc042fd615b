"""The names of the state bins."""

from typing import Literal, get_args

State = Literal[
    "all",
    "alpha_low",
    "alpha_mid",
    "alpha_high",
    "arousal_high",
    "arousal_transition",
    "arousal_low",
]
STATES: tuple[str, ...] = get_args(State)
ALPHA_STATES = STATES[1:4]
AROUSAL_STATES = STATES[4:]

# Arrays hold a state as its index in STATES; NO_STATE marks a sweep or epoch without a label.
NO_STATE, ALPHA_LOW, ALPHA_MID, ALPHA_HIGH, AROUSAL_HIGH, AROUSAL_TRANSITION, AROUSAL_LOW = range(7)

ALL_TOKENS = "all"
DEFAULT_CONDITION = "default"
