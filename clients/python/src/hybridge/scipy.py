"""A right-hand side with event functions, as for SciPy's `solve_ivp`, as the continuous side of a run."""

import numbers
import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate

from ._continuous import Server, shake_hands
from ._flow import Derivatives
from ._hybrid import Crossing, Equations, Function, Handler, Reset
from ._link import Link
from ._ports import Input, PortType
from ._stream import Stream
from ._time import duration, time_unit_length
from .v1 import cosim_pb2 as wire

__all__ = ["Plant"]

_METHODS = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")
#: Those of the built-in simulator. SciPy's own would put events a thousandth off.
_TOLERANCES = {"rtol": 1e-8, "atol": 1e-10}


class Plant:
    """Gives the system `dy/dt = fun(t, y)` ports, and runs it against a controller.

    `time_unit` is the length of 1 in `t`, such as "min". `method` and `options` (`rtol`, `atol`, `max_step`,
    `jac` and so on) are those of `solve_ivp`.
    """

    def __init__(
        self,
        fun: Derivatives,
        y0: ArrayLike,
        *,
        name: str = "scipy",
        time_unit: str = "s",
        method: str | Callable[..., integrate.OdeSolver] = "RK45",
        **options: Any,
    ) -> None:
        if isinstance(method, str) and method not in _METHODS:
            raise ValueError(f"`method` must be an OdeSolver or one of {', '.join(_METHODS)}, not {method!r}")
        for option in {"args", "events", "t_eval", "dense_output", "vectorized"} & options.keys():
            raise TypeError(f"`{option}` of solve_ivp has no place here: use closures, `event` and `record`")
        initial = np.array(y0, ndmin=1)
        if initial.ndim != 1 or np.iscomplexobj(initial) or not np.isfinite(initial.astype(float)).all():
            raise ValueError("`y0` must be one row of finite, real numbers")
        solver = getattr(integrate, method) if isinstance(method, str) else method
        self._equations = Equations(fun, initial.astype(float), solver, _TOLERANCES | options)
        self._ports, self._name, self._unit = self._equations.ports, name, time_unit_length(time_unit)
        #: Each attribute that `event` has read: the event, its function, the attribute and its value then.
        self._attributes: list[tuple[str, Function, str, object]] = []

    def input(self, name: str, *, type: PortType = float, unit: str = "") -> Input:
        """Declares a held signal of the controller. Read its `value` in any of the plant's functions."""
        return self._ports.add_input(name, type, unit)

    def output(self, name: str, source: int | Function, *, type: PortType = float, unit: str = "") -> None:
        """Declares a signal: the state with this index, or the value of `source(t, y)`."""
        function = source if callable(source) else _component(source, self._equations.initial.size)
        port = self._ports.add(name, is_output=True, is_event=False, type=type, unit=unit)
        self._equations.outputs.append((port, function))

    def event(
        self,
        name: str,
        function: Function,
        *,
        direction: float | None = None,
        reset: Reset | None = None,
        ends_run: bool | None = None,
    ) -> None:
        """Declares an event at which `function(t, y)` gets to zero, by flow or by a jump.

        With a positive `direction` it fires when `function >= 0` turns true, with a negative one when
        `function <= 0` does, and with 0 at both. The default is the function's attribute `direction`, or 0.
        `reset(t, y)` returns the state to go on from, or changes `y` or the plant's own variables.

        With `ends_run`, the event ends the run in order. The default is the function's attribute `terminal`:
        True ends the run at the first occurrence, and a positive integer after that many. An event that has
        a `reset` and is terminal at once is taken as a loop around `solve_ivp` that resets and goes on.
        """
        count = _terminal_count(name, function, reset) if ends_run is None else int(bool(ends_run))
        sign = int(np.sign(getattr(function, "direction", 0) if direction is None else direction))
        self._ports.add(name, is_output=True, is_event=True, type=None, unit="")
        signs = (sign,) if sign else (1, -1)
        self._equations.crossings.append(Crossing(name, function, signs, reset, count or None))
        for attribute, argument in {"direction": direction, "terminal": ends_run}.items():
            if argument is None:
                self._attributes.append((name, function, attribute, getattr(function, attribute, None)))

    def input_event(self, name: str, handler: Handler, *, type: PortType = None, unit: str = "") -> None:
        """Declares an event of the controller. `handler(t, y, value)` acts like the reset of an `event`."""
        port = self._ports.add(name, is_output=False, is_event=True, type=type, unit=unit)
        self._equations.handlers.append((port, handler))

    def run(
        self, link: Link | str, *, until: float | str | None = None, record: float | str | None = None
    ) -> None:
        """Takes the place of `solve_ivp`. It raises `hybridge.Error`, or whatever a function has raised.

        `until` is the stop time, unless the controller's is earlier. `record` is the spacing of the rows in
        the results, unless the controller has its own. A time is a number in the time unit, or a text such as
        "2 h".
        """
        stop, spacing = duration("until", until, self._unit), duration("record", record, self._unit)
        self._warn_of_late_attributes()
        with Stream(link, wire.ContinuousMessage, wire.DiscreteMessage) as stream:
            self._ports.close()
            terms = shake_hands(stream, self._name, self._ports, self._unit, stop, spacing)
            Server(stream, self._equations, terms).serve()

    def _warn_of_late_attributes(self) -> None:
        """`solve_ivp` reads attributes when it is called, so its users may set them at any time before."""
        for name, function, attribute, value in self._attributes:
            if getattr(function, attribute, None) != value:
                message = f"`{attribute}` has no effect on the event `{name}`: set it before calling `event`"
                warnings.warn(message, stacklevel=3)


def _terminal_count(name: str, function: Function, reset: Reset | None) -> int:
    """At which occurrence the attribute `terminal` ends the run, or 0 for none."""
    terminal: Any = getattr(function, "terminal", None)
    if terminal is None:
        return 0
    # As in SciPy, any number with a whole value will do.
    count = float(terminal) if isinstance(terminal, numbers.Real | np.bool_ | np.ndarray) else None
    if count is None or not count.is_integer() or count < 0:
        raise ValueError(f"`terminal` of `{name}` must be a boolean or a positive integer, not {terminal!r}")
    if count == 1 and reset is not None:
        # `solve_ivp` has no resets, so its users make the event terminal, reset, and call it again. Ending
        # the run would never apply the reset.
        warnings.warn(
            f"the event `{name}` is terminal and has a reset, so the run goes on from the reset. "
            "Pass ends_run=False to say so, or ends_run=True to end the run there",
            stacklevel=3,
        )
        return 0
    return int(count)


def _component(index: int, size: int) -> Function:
    if not -size <= operator.index(index) < size:
        raise IndexError(f"the state has {size} components, so {index} is no index")
    return lambda _, state: state[index]
