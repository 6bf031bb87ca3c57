"""Joins a Python model to a Hybridge co-simulation.

`hybridge.simpy.Controller` makes a SimPy environment the discrete side, and `hybridge.scipy.Plant` makes a
right-hand side with event functions the continuous one. Both speak `cosim.proto` over gRPC, and "rule N" in
this package cites that file.
"""

from ._errors import Error, ErrorKind
from ._link import Link
from ._ports import Input

__all__ = ["Error", "ErrorKind", "Input", "Link"]
