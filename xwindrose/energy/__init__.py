"""A wind farm's annual energy, and how much of it hangs on the wind's direction."""

__all__: list[str] = []
