"""``python -m eitinv`` is the ``eitinv`` command."""

from eitinv.cli import main

main()
