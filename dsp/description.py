"""The base of every value that users write in a file."""

import msgspec


class Description(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A frozen value that is also a table in a file, where an unknown key is an error."""
