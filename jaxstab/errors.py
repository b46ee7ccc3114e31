"""The errors that jaxstab raises."""


class InputError(ValueError):
    """An argument is invalid. The message names the cause and a witness."""


class LimitError(InputError):
    """A valid request is too large. Raised before its memory is allocated."""


def describe_failure(error: OSError) -> str:
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}" if error.filename else cause
