"""Enforces the jaxtyping shapes in the source's annotations while the tests run."""

import functools
import inspect

import jax
from jaxtyping import AbstractArray


def checked(function):
    signature = inspect.signature(function)

    def check(value, annotation, name):
        shaped = isinstance(annotation, type) and issubclass(annotation, AbstractArray)
        if shaped and isinstance(value, jax.Array) and not isinstance(value, annotation):
            raise TypeError(f"{name} is {value.dtype}{value.shape}, not {annotation}")

    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        for name, value in signature.bind(*args, **kwargs).arguments.items():
            check(value, signature.parameters[name].annotation, name)
        result = function(*args, **kwargs)
        check(result, signature.return_annotation, "the result")
        return result

    return wrapper
