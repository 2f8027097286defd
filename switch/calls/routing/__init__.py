"""The decisions on a call: who it is from, where it goes, what the called line does. They change nothing."""
