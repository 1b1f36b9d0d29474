"""The exception that means "your input, not our bug"."""


class HarmonyError(ValueError):
    """A problem that the user can fix. The message is one line that names the cause and the cure."""


class UnavailableError(HarmonyError):
    """A device or its server is absent or busy. Waiting may be the cure."""
