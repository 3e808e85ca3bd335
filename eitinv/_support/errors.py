"""The exceptions that eitinv raises on purpose."""


class EitinvError(Exception):
    """A failure whose message tells the user all there is to know."""


class InputError(EitinvError, ValueError):
    """A file, setting or argument is wrong.

    ``place`` names the file with its line or key, ``cause`` what is wrong there, and ``remedy``
    what to do about it.
    """

    def __init__(self, place: object, cause: str, remedy: str) -> None:
        super().__init__(str(place), cause, remedy)
        self.place, self.cause, self.remedy = str(place), cause, remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.remedy}"


class InstallationError(EitinvError):
    """DOLFINx, gmsh or a compiler is missing, or the launcher belongs to another MPI."""


class SolverError(EitinvError):
    """A factorization or a solve failed."""
