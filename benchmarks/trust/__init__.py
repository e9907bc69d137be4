"""Generated designs, just unsafe or just safe, on which the audit must not err."""
