"""Audio: the prompts that the switch plays, and the calls that it anchors in the media relay."""
