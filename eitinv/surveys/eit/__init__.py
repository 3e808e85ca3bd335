"""The files of EIT instruments, whose readings come in the order of a pattern round a ring."""
