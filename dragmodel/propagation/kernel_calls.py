"""Making the calls of the integrator's kernel, for one orbit or for several at once.

The Python around the kernel is written as generators, which yield the arguments of each call and are sent its answer.
A thread can then fly several orbits without the interpreter. One that came back for it after every orbit would often
have to sleep until another let go, and a core that has gone idle can take longer to wake than an orbit takes to fly.
"""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from dragmodel.numerics.compile import kernel
from dragmodel.propagation.integrator_kernel import integrate
from dragmodel.units import Floats

type Call = tuple[Any, ...]
type Answer = tuple[int, float, float, int, float]
type Flying[Result] = Generator[Call, Answer, Result]

_CALLS_AT_ONCE = 8
"""Ctrl-C is heard only after them."""


def alone[Result](flying: Flying[Result]) -> Result:
    """What the generator returns, once all its calls have been made."""
    try:
        call = next(flying)
        while True:
            call = flying.send(integrate(*call))
    except StopIteration as end:
        result: Result = end.value
        return result


def together[Result](flights: Sequence[Flying[Result]]) -> list[Result]:
    """The same for each. None may call Python, since an exception there waits for its thread and not for its orbit."""
    results: list[Any] = [None] * len(flights)
    ready: list[tuple[int, Any]] = [(k, None) for k in range(len(flights))]
    while ready:
        calls = {}
        for k, answer in ready[:_CALLS_AT_ONCE]:
            try:
                calls[k] = flights[k].send(answer)
            except StopIteration as end:
                results[k] = end.value
        ready[:_CALLS_AT_ONCE] = zip(calls, _answers(list(calls.values())), strict=True)
    return results


def _answers(calls: list[Call]) -> list[Answer]:
    if not calls:
        return []
    answers = np.empty((len(calls), 5))
    _integrate_each(tuple(calls + calls[:1] * (_CALLS_AT_ONCE - len(calls))), answers)
    return [
        (int(outcome), time, step, int(written), raised) for outcome, time, step, written, raised in answers.tolist()
    ]


@kernel
def _integrate_each(calls: tuple[Call, ...], answers: Floats) -> None:
    """Make as many of the calls as `answers` has rows. The rest are padding, so that one length is compiled."""
    for k in range(len(answers)):
        answers[k, 0], answers[k, 1], answers[k, 2], answers[k, 3], answers[k, 4] = integrate(*calls[k])
