"""Files and sockets under data_dir."""
