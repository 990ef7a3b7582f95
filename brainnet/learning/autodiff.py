"""JAX and Optax, which only training needs."""

from types import ModuleType


class MissingExtraError(ImportError):
    """The ``train`` extra is not installed. The message is for the user."""


def import_jax(model: str) -> tuple[ModuleType, ModuleType]:
    """Return ``jax`` and ``optax``, or say how to get them for training ``model``."""
    try:
        import jax
        import optax
    except ImportError as error:
        raise MissingExtraError(
            f"Training {model} needs JAX and Optax, which are not installed. "
            'In the Phasewatch folder, run: pip install ".[train]"'
        ) from error
    return jax, optax
