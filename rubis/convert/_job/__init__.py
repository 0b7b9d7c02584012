"""One input, and the settings that it is converted with."""
