"""Who made an entry: the Unix user, and any operator who was named."""

import os
import pwd


def user_name(uid: int | None = None) -> str:
    """The default is this process's user. The environment is not asked: anyone can change it."""
    uid = os.getuid() if uid is None else uid
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return f"uid {uid}"


def person(operator: str, user: str) -> str:
    """Entries of earlier releases have no user, and the operator's name is optional."""
    if operator and user:
        return f"{operator} (user {user})"
    return f"user {user}" if user else operator
