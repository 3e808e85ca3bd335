"""``eitinv doctor``."""

from eitinv.cli import terminal


def doctor() -> None:
    """Check the installation by solving a tiny problem."""
    from eitinv.config.diagnosis import diagnose

    terminal.say_pairs(diagnose())
    terminal.say("The installation works.", "bold green")
