"""Packages that only some analyses need."""

from importlib.util import find_spec

from wakeful.errors import WakefulError


def require_extra(module: str, extra: str, feature: str) -> None:
    if find_spec(module) is None:
        raise WakefulError(
            f"{feature} needs the package {module}. In wakeful's folder, run "
            f'pip install ".[{extra}]"'
        )
