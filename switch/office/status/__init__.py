"""What `status` and `config check` find out."""
