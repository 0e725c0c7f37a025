"""Signatures that list the parameters which a function takes as `**kwargs`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from ..core.options.parameters import declared

F = TypeVar("F", bound=Callable[..., Any])


def spelled_out(keywords: type, *, open_ended: bool = True) -> Callable[[F], F]:
    """
    List the TypedDict's parameters in the signature of a function that takes `**kwargs`.

    `**kwargs` stays at the end if the function is `open_ended`.
    """

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        listed = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=parameter.default,
                annotation=keywords.__annotations__[name].__origin__,
            )
            for name, parameter in declared(keywords).items()
        ]
        parameters = sorted([*listed, *own], key=lambda parameter: parameter.kind)
        parameters += [rest.replace(annotation=Any)] * open_ended
        target: Any = function
        target.__signature__ = signature.replace(parameters=parameters)
        target.__annotations__ |= {p.name: p.annotation for p in listed} | {rest.name: Any}
        target.declared = declared(keywords)
        return function

    return decorate
