"""The rotating model: its global values, its geometry and its fields."""
